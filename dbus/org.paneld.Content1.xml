<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- At /org/paneld/panel/NAME. The members are described in docs/content.md. -->
<node>
  <interface name="org.paneld.Content1">
    <method name="Report">
      <arg name="changed" type="b" direction="in"/>
      <arg name="black" type="b" direction="in"/>
    </method>
    <method name="ReportUnreadable">
      <arg name="cause" type="s" direction="in"/>
    </method>
    <property name="Card" type="s" access="read"/>
    <property name="Connector" type="s" access="read"/>
    <property name="Content" type="s" access="read"/>
    <property name="IntervalSeconds" type="d" access="read"/>
    <property name="Motions" type="t" access="read"/>
    <property name="PlayerRestarts" type="t" access="read"/>
  </interface>
</node>
