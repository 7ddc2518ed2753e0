<?xml version="1.0" encoding="UTF-8"?>
<!-- For a process that publishes images. Fast DDS gives it 512 kB of shared memory, so a larger image overwrites its
     own first parts, which are then sent again or lost. This adds 8 MB, and leaves the network's settings alone. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>room_for_images</transport_id>
      <type>SHM</type>
      <segment_size>8388608</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="image_publisher" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>room_for_images</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
