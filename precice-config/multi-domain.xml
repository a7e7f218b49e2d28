<?xml version="1.0" encoding="UTF-8" ?>
<precice-configuration>
  <log>
    <sink type="stream" output="stderr" filter="%Severity% &gt; info" />
  </log>
  <profiling mode="off" />
  <data:vector name="Displacement" />
  <data:vector name="Force" />
  <data:scalar name="Control" />
  <data:scalar name="Request" />
  <data:scalar name="Reply" />
  <mesh name="Strip1-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Strip5-For-Strip1-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Strip2-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip5-For-Strip2-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip2-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip5-For-Strip2-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip3-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip5-For-Strip3-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip3-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip5-For-Strip3-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip4-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip5-For-Strip4-Xmin-Mesh" dimensions="2">
    <use-data name="Force" />
    <use-data name="Displacement" />
  </mesh>
  <mesh name="Strip4-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip5-For-Strip4-Xmax-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
  </mesh>
  <mesh name="Strip1-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip5-For-Strip1-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip2-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip5-For-Strip2-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip3-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip5-For-Strip3-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip4-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Strip5-For-Strip4-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <participant name="Strip1">
    <provide-mesh name="Strip1-Mesh" />
    <read-data name="Displacement" mesh="Strip1-Mesh" />
    <write-data name="Force" mesh="Strip1-Mesh" />
    <read-data name="Control" mesh="Strip1-Mesh" />
    <provide-mesh name="Strip1-Header-Mesh" />
    <read-data name="Request" mesh="Strip1-Header-Mesh" />
    <write-data name="Reply" mesh="Strip1-Header-Mesh" />
  </participant>
  <participant name="Strip2">
    <provide-mesh name="Strip2-Xmin-Mesh" />
    <read-data name="Force" mesh="Strip2-Xmin-Mesh" />
    <write-data name="Displacement" mesh="Strip2-Xmin-Mesh" />
    <provide-mesh name="Strip2-Xmax-Mesh" />
    <read-data name="Displacement" mesh="Strip2-Xmax-Mesh" />
    <write-data name="Force" mesh="Strip2-Xmax-Mesh" />
    <provide-mesh name="Strip2-Header-Mesh" />
    <read-data name="Request" mesh="Strip2-Header-Mesh" />
    <write-data name="Reply" mesh="Strip2-Header-Mesh" />
  </participant>
  <participant name="Strip3">
    <provide-mesh name="Strip3-Xmin-Mesh" />
    <read-data name="Force" mesh="Strip3-Xmin-Mesh" />
    <write-data name="Displacement" mesh="Strip3-Xmin-Mesh" />
    <provide-mesh name="Strip3-Xmax-Mesh" />
    <read-data name="Displacement" mesh="Strip3-Xmax-Mesh" />
    <write-data name="Force" mesh="Strip3-Xmax-Mesh" />
    <provide-mesh name="Strip3-Header-Mesh" />
    <read-data name="Request" mesh="Strip3-Header-Mesh" />
    <write-data name="Reply" mesh="Strip3-Header-Mesh" />
  </participant>
  <participant name="Strip4">
    <provide-mesh name="Strip4-Xmin-Mesh" />
    <read-data name="Force" mesh="Strip4-Xmin-Mesh" />
    <write-data name="Displacement" mesh="Strip4-Xmin-Mesh" />
    <provide-mesh name="Strip4-Xmax-Mesh" />
    <read-data name="Displacement" mesh="Strip4-Xmax-Mesh" />
    <write-data name="Force" mesh="Strip4-Xmax-Mesh" />
    <provide-mesh name="Strip4-Header-Mesh" />
    <read-data name="Request" mesh="Strip4-Header-Mesh" />
    <write-data name="Reply" mesh="Strip4-Header-Mesh" />
  </participant>
  <participant name="Strip5">
    <provide-mesh name="Strip5-For-Strip1-Mesh" />
    <receive-mesh name="Strip1-Mesh" from="Strip1" />
    <write-data name="Displacement" mesh="Strip5-For-Strip1-Mesh" />
    <read-data name="Force" mesh="Strip5-For-Strip1-Mesh" />
    <write-data name="Control" mesh="Strip5-For-Strip1-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip1-Mesh" to="Strip1-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip1-Mesh" to="Strip5-For-Strip1-Mesh" constraint="conservative" />
    <provide-mesh name="Strip5-For-Strip2-Xmin-Mesh" />
    <receive-mesh name="Strip2-Xmin-Mesh" from="Strip2" />
    <write-data name="Force" mesh="Strip5-For-Strip2-Xmin-Mesh" />
    <read-data name="Displacement" mesh="Strip5-For-Strip2-Xmin-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip2-Xmin-Mesh" to="Strip2-Xmin-Mesh" constraint="conservative" />
    <mapping:nearest-neighbor direction="read" from="Strip2-Xmin-Mesh" to="Strip5-For-Strip2-Xmin-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip2-Xmax-Mesh" />
    <receive-mesh name="Strip2-Xmax-Mesh" from="Strip2" />
    <write-data name="Displacement" mesh="Strip5-For-Strip2-Xmax-Mesh" />
    <read-data name="Force" mesh="Strip5-For-Strip2-Xmax-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip2-Xmax-Mesh" to="Strip2-Xmax-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip2-Xmax-Mesh" to="Strip5-For-Strip2-Xmax-Mesh" constraint="conservative" />
    <provide-mesh name="Strip5-For-Strip3-Xmin-Mesh" />
    <receive-mesh name="Strip3-Xmin-Mesh" from="Strip3" />
    <write-data name="Force" mesh="Strip5-For-Strip3-Xmin-Mesh" />
    <read-data name="Displacement" mesh="Strip5-For-Strip3-Xmin-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip3-Xmin-Mesh" to="Strip3-Xmin-Mesh" constraint="conservative" />
    <mapping:nearest-neighbor direction="read" from="Strip3-Xmin-Mesh" to="Strip5-For-Strip3-Xmin-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip3-Xmax-Mesh" />
    <receive-mesh name="Strip3-Xmax-Mesh" from="Strip3" />
    <write-data name="Displacement" mesh="Strip5-For-Strip3-Xmax-Mesh" />
    <read-data name="Force" mesh="Strip5-For-Strip3-Xmax-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip3-Xmax-Mesh" to="Strip3-Xmax-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip3-Xmax-Mesh" to="Strip5-For-Strip3-Xmax-Mesh" constraint="conservative" />
    <provide-mesh name="Strip5-For-Strip4-Xmin-Mesh" />
    <receive-mesh name="Strip4-Xmin-Mesh" from="Strip4" />
    <write-data name="Force" mesh="Strip5-For-Strip4-Xmin-Mesh" />
    <read-data name="Displacement" mesh="Strip5-For-Strip4-Xmin-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip4-Xmin-Mesh" to="Strip4-Xmin-Mesh" constraint="conservative" />
    <mapping:nearest-neighbor direction="read" from="Strip4-Xmin-Mesh" to="Strip5-For-Strip4-Xmin-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip4-Xmax-Mesh" />
    <receive-mesh name="Strip4-Xmax-Mesh" from="Strip4" />
    <write-data name="Displacement" mesh="Strip5-For-Strip4-Xmax-Mesh" />
    <read-data name="Force" mesh="Strip5-For-Strip4-Xmax-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip4-Xmax-Mesh" to="Strip4-Xmax-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip4-Xmax-Mesh" to="Strip5-For-Strip4-Xmax-Mesh" constraint="conservative" />
    <provide-mesh name="Strip5-For-Strip1-Header-Mesh" />
    <receive-mesh name="Strip1-Header-Mesh" from="Strip1" />
    <write-data name="Request" mesh="Strip5-For-Strip1-Header-Mesh" />
    <read-data name="Reply" mesh="Strip5-For-Strip1-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip1-Header-Mesh" to="Strip1-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip1-Header-Mesh" to="Strip5-For-Strip1-Header-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip2-Header-Mesh" />
    <receive-mesh name="Strip2-Header-Mesh" from="Strip2" />
    <write-data name="Request" mesh="Strip5-For-Strip2-Header-Mesh" />
    <read-data name="Reply" mesh="Strip5-For-Strip2-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip2-Header-Mesh" to="Strip2-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip2-Header-Mesh" to="Strip5-For-Strip2-Header-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip3-Header-Mesh" />
    <receive-mesh name="Strip3-Header-Mesh" from="Strip3" />
    <write-data name="Request" mesh="Strip5-For-Strip3-Header-Mesh" />
    <read-data name="Reply" mesh="Strip5-For-Strip3-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip3-Header-Mesh" to="Strip3-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip3-Header-Mesh" to="Strip5-For-Strip3-Header-Mesh" constraint="consistent" />
    <provide-mesh name="Strip5-For-Strip4-Header-Mesh" />
    <receive-mesh name="Strip4-Header-Mesh" from="Strip4" />
    <write-data name="Request" mesh="Strip5-For-Strip4-Header-Mesh" />
    <read-data name="Reply" mesh="Strip5-For-Strip4-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Strip5-For-Strip4-Header-Mesh" to="Strip4-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Strip4-Header-Mesh" to="Strip5-For-Strip4-Header-Mesh" constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="Strip5" connector="Strip1" exchange-directory="." />
  <m2n:sockets acceptor="Strip5" connector="Strip2" exchange-directory="." />
  <m2n:sockets acceptor="Strip5" connector="Strip3" exchange-directory="." />
  <m2n:sockets acceptor="Strip5" connector="Strip4" exchange-directory="." />
  <coupling-scheme:multi>
    <participant name="Strip1" />
    <participant name="Strip2" />
    <participant name="Strip3" />
    <participant name="Strip4" />
    <participant name="Strip5" control="true" />
    <max-time-windows value="1" />
    <time-window-size value="1" />
    <exchange data="Displacement" mesh="Strip1-Mesh" from="Strip5" to="Strip1" substeps="false" />
    <exchange data="Force" mesh="Strip1-Mesh" from="Strip1" to="Strip5" substeps="false" />
    <exchange data="Control" mesh="Strip1-Mesh" from="Strip5" to="Strip1" substeps="false" />
    <exchange data="Force" mesh="Strip2-Xmin-Mesh" from="Strip5" to="Strip2" substeps="false" />
    <exchange data="Displacement" mesh="Strip2-Xmin-Mesh" from="Strip2" to="Strip5" substeps="false" />
    <exchange data="Displacement" mesh="Strip2-Xmax-Mesh" from="Strip5" to="Strip2" substeps="false" />
    <exchange data="Force" mesh="Strip2-Xmax-Mesh" from="Strip2" to="Strip5" substeps="false" />
    <exchange data="Force" mesh="Strip3-Xmin-Mesh" from="Strip5" to="Strip3" substeps="false" />
    <exchange data="Displacement" mesh="Strip3-Xmin-Mesh" from="Strip3" to="Strip5" substeps="false" />
    <exchange data="Displacement" mesh="Strip3-Xmax-Mesh" from="Strip5" to="Strip3" substeps="false" />
    <exchange data="Force" mesh="Strip3-Xmax-Mesh" from="Strip3" to="Strip5" substeps="false" />
    <exchange data="Force" mesh="Strip4-Xmin-Mesh" from="Strip5" to="Strip4" substeps="false" />
    <exchange data="Displacement" mesh="Strip4-Xmin-Mesh" from="Strip4" to="Strip5" substeps="false" />
    <exchange data="Displacement" mesh="Strip4-Xmax-Mesh" from="Strip5" to="Strip4" substeps="false" />
    <exchange data="Force" mesh="Strip4-Xmax-Mesh" from="Strip4" to="Strip5" substeps="false" />
    <exchange data="Request" mesh="Strip1-Header-Mesh" from="Strip5" to="Strip1" substeps="false" />
    <exchange data="Reply" mesh="Strip1-Header-Mesh" from="Strip1" to="Strip5" substeps="false" />
    <exchange data="Request" mesh="Strip2-Header-Mesh" from="Strip5" to="Strip2" substeps="false" />
    <exchange data="Reply" mesh="Strip2-Header-Mesh" from="Strip2" to="Strip5" substeps="false" />
    <exchange data="Request" mesh="Strip3-Header-Mesh" from="Strip5" to="Strip3" substeps="false" />
    <exchange data="Reply" mesh="Strip3-Header-Mesh" from="Strip3" to="Strip5" substeps="false" />
    <exchange data="Request" mesh="Strip4-Header-Mesh" from="Strip5" to="Strip4" substeps="false" />
    <exchange data="Reply" mesh="Strip4-Header-Mesh" from="Strip4" to="Strip5" substeps="false" />
    <absolute-convergence-measure data="Control" mesh="Strip1-Mesh" limit="0.5" />
  </coupling-scheme:multi>
</precice-configuration>
