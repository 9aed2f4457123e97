<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- At /org/paneld/panel/NAME. The members are described in docs/control.md. -->
<node>
  <interface name="org.paneld.Panel1">
    <method name="PowerOn">
    </method>
    <method name="PowerOff">
    </method>
    <method name="Toggle">
    </method>
    <method name="PowerFor">
      <arg name="on" type="b" direction="in"/>
      <arg name="milliseconds" type="t" direction="in"/>
    </method>
    <method name="BacklightFor">
      <arg name="on" type="b" direction="in"/>
      <arg name="milliseconds" type="t" direction="in"/>
    </method>
    <method name="FadeFor">
      <arg name="brightness" type="d" direction="in"/>
      <arg name="fade" type="i" direction="in"/>
      <arg name="milliseconds" type="t" direction="in"/>
    </method>
    <method name="Sleep">
    </method>
    <method name="ClearFault">
    </method>
    <method name="Fade">
      <arg name="brightness" type="d" direction="in"/>
      <arg name="milliseconds" type="i" direction="in"/>
    </method>
    <method name="StepBrightness">
      <arg name="step" type="d" direction="in"/>
      <arg name="milliseconds" type="i" direction="in"/>
      <arg name="brightness" type="d" direction="out"/>
    </method>
    <method name="History">
      <arg name="entries" type="a(ttsss)" direction="out"/>
    </method>
    <signal name="Fault">
      <arg name="code" type="s"/>
      <arg name="message" type="s"/>
    </signal>
    <property name="Backlight" type="b" access="readwrite"/>
    <property name="Brightness" type="d" access="readwrite"/>
    <property name="Faults" type="as" access="read"/>
    <property name="FrameRate" type="d" access="read"/>
    <property name="Mode" type="s" access="read"/>
    <property name="Model" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <property name="Next" type="s" access="read"/>
    <property name="Reason" type="s" access="read"/>
    <property name="ScreenFree" type="b" access="read"/>
    <property name="State" type="s" access="read"/>
  </interface>
</node>
