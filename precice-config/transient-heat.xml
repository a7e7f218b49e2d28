<?xml version="1.0" encoding="UTF-8" ?>
<precice-configuration>
  <log>
    <sink type="stream" output="stderr" filter="%Severity% &gt; info" />
  </log>
  <profiling mode="off" />
  <data:scalar name="Temperature" />
  <data:scalar name="Heat-Flow" />
  <data:scalar name="Control" />
  <data:scalar name="Request" />
  <data:scalar name="Reply" />
  <mesh name="Steel-Mesh" dimensions="2">
    <use-data name="Temperature" />
    <use-data name="Heat-Flow" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Copper-Mesh" dimensions="2">
    <use-data name="Temperature" />
    <use-data name="Heat-Flow" />
    <use-data name="Control" />
  </mesh>
  <mesh name="Steel-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <mesh name="Copper-For-Steel-Header-Mesh" dimensions="2">
    <use-data name="Request" />
    <use-data name="Reply" />
  </mesh>
  <participant name="Steel">
    <provide-mesh name="Steel-Mesh" />
    <read-data name="Temperature" mesh="Steel-Mesh" />
    <write-data name="Heat-Flow" mesh="Steel-Mesh" />
    <read-data name="Control" mesh="Steel-Mesh" />
    <provide-mesh name="Steel-Header-Mesh" />
    <read-data name="Request" mesh="Steel-Header-Mesh" />
    <write-data name="Reply" mesh="Steel-Header-Mesh" />
  </participant>
  <participant name="Copper">
    <provide-mesh name="Copper-Mesh" />
    <receive-mesh name="Steel-Mesh" from="Steel" />
    <write-data name="Temperature" mesh="Copper-Mesh" />
    <read-data name="Heat-Flow" mesh="Copper-Mesh" />
    <write-data name="Control" mesh="Copper-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Copper-Mesh" to="Steel-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Steel-Mesh" to="Copper-Mesh" constraint="conservative" />
    <provide-mesh name="Copper-For-Steel-Header-Mesh" />
    <receive-mesh name="Steel-Header-Mesh" from="Steel" />
    <write-data name="Request" mesh="Copper-For-Steel-Header-Mesh" />
    <read-data name="Reply" mesh="Copper-For-Steel-Header-Mesh" />
    <mapping:nearest-neighbor direction="write" from="Copper-For-Steel-Header-Mesh" to="Steel-Header-Mesh" constraint="consistent" />
    <mapping:nearest-neighbor direction="read" from="Steel-Header-Mesh" to="Copper-For-Steel-Header-Mesh" constraint="consistent" />
  </participant>
  <m2n:sockets acceptor="Copper" connector="Steel" exchange-directory="." />
  <coupling-scheme:serial-implicit>
    <participants first="Steel" second="Copper" />
    <max-time-windows value="40" />
    <time-window-size value="1" />
    <exchange data="Temperature" mesh="Steel-Mesh" from="Copper" to="Steel" substeps="false" />
    <exchange data="Heat-Flow" mesh="Steel-Mesh" from="Steel" to="Copper" substeps="false" />
    <exchange data="Control" mesh="Steel-Mesh" from="Copper" to="Steel" substeps="false" />
    <exchange data="Request" mesh="Steel-Header-Mesh" from="Copper" to="Steel" substeps="false" />
    <exchange data="Reply" mesh="Steel-Header-Mesh" from="Steel" to="Copper" substeps="false" />
    <absolute-convergence-measure data="Control" mesh="Steel-Mesh" limit="0.5" />
  </coupling-scheme:serial-implicit>
</precice-configuration>
