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
  <mesh name="Plate-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Bush-Mesh" dimensions="2">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Plate-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Bush-For-Plate-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <participant name="Plate">
    <provide-mesh name="Plate-Mesh" />
    <read-data name="Displacement" mesh="Plate-Mesh" />
    <write-data name="Force" mesh="Plate-Mesh" />
    <read-data name="Control" mesh="Plate-Mesh" />
    <provide-mesh name="Plate-Header-Mesh" />
    <read-data name="Request" mesh="Plate-Header-Mesh" />
    <write-data name="Reply" mesh="Plate-Header-Mesh" />
  </participant>
  <participant name="Bush">
    <provide-mesh name="Bush-Mesh" />
    <receive-mesh name="Plate-Mesh" from="Plate" />
    <write-data name="Displacement" mesh="Bush-Mesh" />
    <read-data name="Force" mesh="Bush-Mesh" />
    <write-data name="Control" mesh="Bush-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Bush-Mesh" to="Plate-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Plate-Mesh" to="Bush-Mesh" constraint="conservative" />
    <provide-mesh name="Bush-For-Plate-Header-Mesh" />
    <receive-mesh name="Plate-Header-Mesh" from="Plate" />
    <write-data name="Request" mesh="Bush-For-Plate-Header-Mesh" />
    <read-data name="Reply" mesh="Bush-For-Plate-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Bush-For-Plate-Header-Mesh" to="Plate-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Plate-Header-Mesh" to="Bush-For-Plate-Header-Mesh" constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="Bush" connector="Plate" exchange-directory="." />
  <coupling-scheme:serial-implicit>
    <participants first="Plate" second="Bush" />
    <max-time-windows value="1" />
    <time-window-size value="1" />
    <exchange data="Displacement" mesh="Plate-Mesh" from="Bush" to="Plate" substeps="false" />
    <exchange data="Force" mesh="Plate-Mesh" from="Plate" to="Bush" substeps="false" />
    <exchange data="Control" mesh="Plate-Mesh" from="Bush" to="Plate" substeps="false" />
    <exchange data="Request" mesh="Plate-Header-Mesh" from="Bush" to="Plate" substeps="false" />
    <exchange data="Reply" mesh="Plate-Header-Mesh" from="Plate" to="Bush" substeps="false" />
    <absolute-convergence-measure data="Control" mesh="Plate-Mesh" limit="0.5" />
  </coupling-scheme:serial-implicit>
</precice-configuration>
