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
  <mesh name="Shank-Mesh" dimensions="3">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Notch-Mesh" dimensions="3">
    <use-data name="Displacement" />
    <use-data name="Force" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Shank-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Notch-For-Shank-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <participant name="Shank">
    <provide-mesh name="Shank-Mesh" />
    <read-data name="Displacement" mesh="Shank-Mesh" />
    <write-data name="Force" mesh="Shank-Mesh" />
    <read-data name="Control" mesh="Shank-Mesh" />
    <provide-mesh name="Shank-Header-Mesh" />
    <read-data name="Request" mesh="Shank-Header-Mesh" />
    <write-data name="Reply" mesh="Shank-Header-Mesh" />
  </participant>
  <participant name="Notch">
    <provide-mesh name="Notch-Mesh" />
    <receive-mesh name="Shank-Mesh" from="Shank" />
    <write-data name="Displacement" mesh="Notch-Mesh" />
    <read-data name="Force" mesh="Notch-Mesh" />
    <write-data name="Control" mesh="Notch-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Notch-Mesh" to="Shank-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Shank-Mesh" to="Notch-Mesh" constraint="conservative" />
    <provide-mesh name="Notch-For-Shank-Header-Mesh" />
    <receive-mesh name="Shank-Header-Mesh" from="Shank" />
    <write-data name="Request" mesh="Notch-For-Shank-Header-Mesh" />
    <read-data name="Reply" mesh="Notch-For-Shank-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Notch-For-Shank-Header-Mesh" to="Shank-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Shank-Header-Mesh" to="Notch-For-Shank-Header-Mesh" constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="Notch" connector="Shank" exchange-directory="." />
  <coupling-scheme:serial-implicit>
    <participants first="Shank" second="Notch" />
    <max-time-windows value="4" />
    <time-window-size value="1" />
    <exchange data="Displacement" mesh="Shank-Mesh" from="Notch" to="Shank" substeps="false" />
    <exchange data="Force" mesh="Shank-Mesh" from="Shank" to="Notch" substeps="false" />
    <exchange data="Control" mesh="Shank-Mesh" from="Notch" to="Shank" substeps="false" />
    <exchange data="Request" mesh="Shank-Header-Mesh" from="Notch" to="Shank" substeps="false" />
    <exchange data="Reply" mesh="Shank-Header-Mesh" from="Shank" to="Notch" substeps="false" />
    <absolute-convergence-measure data="Control" mesh="Shank-Mesh" limit="0.5" />
  </coupling-scheme:serial-implicit>
</precice-configuration>
