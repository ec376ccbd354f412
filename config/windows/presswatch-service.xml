<!-- For the WinSW service wrapper. See docs/deployment.md. -->
<service>
  <id>presswatch</id>
  <name>presswatch</name>
  <description>Advisory monitor of press stopping time. Not a certified safety function.</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m presswatch run "%BASE%\plant.toml"</arguments>
  <env name="PYTHONUTF8" value="1"/>
  <priority>abovenormal</priority>
  <stoptimeout>30 sec</stoptimeout>
  <onfailure action="restart" delay="2 sec"/>
  <log mode="roll-by-size"/>
</service>
