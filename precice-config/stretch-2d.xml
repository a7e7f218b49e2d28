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
  <mesh name="Left-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Right-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Left-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Right-For-Left-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <participant name="Left">
    <provide-mesh name="Left-Mesh" />
    <read-data name="Displacement" mesh="Left-Mesh" />
    <write-data name="Force" mesh="Left-Mesh" />
    <read-data name="Control" mesh="Left-Mesh" />
    <provide-mesh name="Left-Header-Mesh" />
    <read-data name="Request" mesh="Left-Header-Mesh" />
    <write-data name="Reply" mesh="Left-Header-Mesh" />
  </participant>
  <participant name="Right">
    <provide-mesh name="Right-Mesh" />
    <receive-mesh name="Left-Mesh" from="Left" />
    <write-data name="Displacement" mesh="Right-Mesh" />
    <read-data name="Force" mesh="Right-Mesh" />
    <write-data name="Control" mesh="Right-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Right-Mesh" to="Left-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Left-Mesh" to="Right-Mesh" constraint="conservative" />
    <provide-mesh name="Right-For-Left-Header-Mesh" />
    <receive-mesh name="Left-Header-Mesh" from="Left" />
    <write-data name="Request" mesh="Right-For-Left-Header-Mesh" />
    <read-data name="Reply" mesh="Right-For-Left-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Right-For-Left-Header-Mesh" to="Left-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Left-Header-Mesh" to="Right-For-Left-Header-Mesh" constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="Right" connector="Left" exchange-directory="." />
  <coupling-scheme:serial-implicit>
    <participants first="Left" second="Right" />
    <max-time-windows value="1" />
    <time-window-size value="1" />
    <exchange data="Displacement" mesh="Left-Mesh" from="Right" to="Left" substeps="false" />
    <exchange data="Force" mesh="Left-Mesh" from="Left" to="Right" substeps="false" />
    <exchange data="Control" mesh="Left-Mesh" from="Right" to="Left" substeps="false" />
    <exchange data="Request" mesh="Left-Header-Mesh" from="Right" to="Left" substeps="false" />
    <exchange data="Reply" mesh="Left-Header-Mesh" from="Left" to="Right" substeps="false" />
    <absolute-convergence-measure data="Control" mesh="Left-Mesh" limit="0.5" />
  </coupling-scheme:serial-implicit>
</precice-configuration>
