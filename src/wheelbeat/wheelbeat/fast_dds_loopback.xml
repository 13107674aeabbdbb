<?xml version="1.0" encoding="UTF-8"?>
<!--
  ROS 2's discovery range stops our nodes from looking for other computers, but leaves their ports
  open to any computer that looks for them. This transport comes before ROS 2's own, so it takes
  those ports, and it listens on the loopback interface alone.
-->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="wheelbeat" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>loopback</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
