<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- At /org/paneld/panel/NAME. The members are described in docs/care.md. -->
<node>
  <interface name="org.paneld.Care1">
    <method name="Resume">
    </method>
    <method name="ResetWear">
    </method>
    <property name="BrightnessCap" type="d" access="read"/>
    <property name="ClockTrusted" type="b" access="read"/>
    <property name="DailyLimitSeconds" type="d" access="read"/>
    <property name="EstimatedEnergyJoules" type="d" access="read"/>
    <property name="EstimatedLifeLeftSeconds" type="d" access="read"/>
    <property name="FaultCounts" type="a{st}" access="read"/>
    <property name="FullDutySeconds" type="d" access="read"/>
    <property name="Illuminance" type="d" access="read"/>
    <property name="LastDaySeconds" type="d" access="read"/>
    <property name="LitSeconds" type="d" access="read"/>
    <property name="LocalTime" type="s" access="read"/>
    <property name="PowerCycles" type="t" access="read"/>
    <property name="PoweredSeconds" type="d" access="read"/>
    <property name="ShouldBeLit" type="b" access="read"/>
    <property name="Temperature" type="d" access="read"/>
    <property name="TemperatureLimit" type="d" access="read"/>
    <property name="Warnings" type="as" access="read"/>
  </interface>
</node>
