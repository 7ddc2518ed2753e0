<?xml version="1.0"?>
<!-- MBot with a Kinova Gen2 j2s6s300. Joint origins, limits and link masses follow Kinovarobotics/kinova-ros
     and socrob/mbot_simulation_sa. Links are primitive shapes of assumed size, and so are the inertias;
     the fingers’ include that of their gearing. -->
<robot name="mbot">
  <material name="shell"><color rgba="0.88 0.89 0.91 1"/></material>
  <material name="carbon"><color rgba="0.16 0.16 0.18 1"/></material>
  <material name="ring"><color rgba="0.62 0.64 0.67 1"/></material>
  <material name="trim"><color rgba="0.15 0.45 0.72 1"/></material>

  <link name="base_link">
    <inertial><origin xyz="0 0 0.25"/><mass value="30"/><inertia ixx="1.5" iyy="1.5" izz="1.5" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.13"/><geometry><cylinder radius="0.28" length="0.22"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 0 0.13"/><geometry><cylinder radius="0.28" length="0.22"/></geometry></collision>
    <visual><origin xyz="0 0 0.34"/><geometry><cylinder radius="0.19" length="0.2"/></geometry><material name="trim"/></visual>
    <collision><origin xyz="0 0 0.34"/><geometry><cylinder radius="0.19" length="0.2"/></geometry></collision>
    <visual><origin xyz="0.02 0 0.595"/><geometry><cylinder radius="0.13" length="0.31"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.02 0 0.595"/><geometry><cylinder radius="0.13" length="0.31"/></geometry></collision>
  </link>

  <link name="head_link">
    <inertial><origin xyz="0.05 0 0.2"/><mass value="2"/><inertia ixx="0.02" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.05" length="0.2"/></geometry><material name="trim"/></visual>
    <collision><origin xyz="0 0 0.08"/><geometry><cylinder radius="0.05" length="0.2"/></geometry></collision>
    <visual><origin xyz="0.08 0 0.23"/><geometry><sphere radius="0.12"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.08 0 0.23"/><geometry><sphere radius="0.12"/></geometry></collision>
  </link>
  <joint name="head_pan_joint" type="revolute">
    <parent link="base_link"/><child link="head_link"/>
    <origin xyz="0.05 0 0.765" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.57079632680" upper="1.57079632680" velocity="1" effort="10"/>
  </joint>

  <link name="head_camera_link">
    <inertial><origin xyz="-0.03 0 0"/><mass value="0.2"/><inertia ixx="0.0002" iyy="0.0002" izz="0.0002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="-0.055 0 0"/><geometry><box size="0.1 0.12 0.035"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="-0.055 0 0"/><geometry><box size="0.1 0.12 0.035"/></geometry></collision>
  </link>
  <joint name="head_camera_joint" type="fixed">
    <parent link="head_link"/><child link="head_camera_link"/>
    <origin xyz="0.24 0 0.29" rpy="0 0.610865 0"/>
  </joint>

  <link name="head_camera_optical_frame">
    <inertial><origin xyz="0 0 0"/><mass value="0.001"/><inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="head_camera_optical_joint" type="fixed">
    <parent link="head_camera_link"/><child link="head_camera_optical_frame"/>
    <origin xyz="0 0 0" rpy="-1.57079632680 0 -1.57079632680"/>
  </joint>

  <link name="j2s6s300_link_base">
    <inertial><origin xyz="0 0 0.08"/><mass value="0.468"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.078"/><geometry><cylinder radius="0.042" length="0.156"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0 0.078"/><geometry><cylinder radius="0.042" length="0.156"/></geometry></collision>
  </link>
  <joint name="arm_mount_joint" type="fixed">
    <parent link="base_link"/><child link="j2s6s300_link_base"/>
    <origin xyz="0.05 0 0.64" rpy="1.57079632680 0 0"/>
  </joint>

  <link name="j2s6s300_link_1">
    <inertial><origin xyz="0 0 -0.06"/><mass value="0.748"/><inertia ixx="0.0015" iyy="0.0015" izz="0.0015" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.06"/><geometry><cylinder radius="0.042" length="0.118"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0 -0.06"/><geometry><cylinder radius="0.042" length="0.118"/></geometry></collision>
    <visual><origin xyz="0 0 -0.11875" rpy="1.5708 0 0"/><geometry><cylinder radius="0.042" length="0.08"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0 0 -0.11875" rpy="1.5708 0 0"/><geometry><cylinder radius="0.042" length="0.08"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_1" type="continuous">
    <parent link="j2s6s300_link_base"/><child link="j2s6s300_link_1"/>
    <origin xyz="0 0 0.15675" rpy="0 3.14159265359 0"/>
    <axis xyz="0 0 1"/><limit velocity="0.628" effort="40"/>
  </joint>

  <link name="j2s6s300_link_2">
    <inertial><origin xyz="0 -0.2065 0"/><mass value="0.99"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 -0.205 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.034" length="0.35"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 -0.205 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.034" length="0.35"/></geometry></collision>
    <visual><origin xyz="0 -0.41 0"/><geometry><cylinder radius="0.042" length="0.08"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0 -0.41 0"/><geometry><cylinder radius="0.042" length="0.08"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_2" type="revolute">
    <parent link="j2s6s300_link_1"/><child link="j2s6s300_link_2"/>
    <origin xyz="0 0.0016 -0.11875" rpy="-1.57079632680 0 3.14159265359"/>
    <axis xyz="0 0 1"/><limit lower="0.8203" upper="5.4629" velocity="0.628" effort="80"/>
  </joint>

  <link name="j2s6s300_link_3">
    <inertial><origin xyz="0 0.081 -0.0086"/><mass value="0.676"/><inertia ixx="0.0014" iyy="0.0014" izz="0.0014" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0.117 -0.0114" rpy="1.5708 0 0"/><geometry><cylinder radius="0.032" length="0.18"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0.117 -0.0114" rpy="1.5708 0 0"/><geometry><cylinder radius="0.032" length="0.18"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_3" type="revolute">
    <parent link="j2s6s300_link_2"/><child link="j2s6s300_link_3"/>
    <origin xyz="0 -0.410 0" rpy="0 3.14159265359 0"/>
    <axis xyz="0 0 1"/><limit lower="0.3316" upper="5.9516" velocity="0.628" effort="40"/>
  </joint>

  <link name="j2s6s300_link_4">
    <inertial><origin xyz="0 0 -0.05"/><mass value="0.463"/><inertia ixx="0.0005" iyy="0.0005" izz="0.0005" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.04"/><geometry><cylinder radius="0.032" length="0.08"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0 -0.04"/><geometry><cylinder radius="0.032" length="0.08"/></geometry></collision>
    <visual><origin xyz="0 0 -0.10375" rpy="1.5708 0 0"/><geometry><cylinder radius="0.033" length="0.066"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0 0 -0.10375" rpy="1.5708 0 0"/><geometry><cylinder radius="0.033" length="0.066"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_4" type="continuous">
    <parent link="j2s6s300_link_3"/><child link="j2s6s300_link_4"/>
    <origin xyz="0 0.2073 -0.0114" rpy="-1.57079632680 0 3.14159265359"/>
    <axis xyz="0 0 1"/><limit velocity="0.838" effort="20"/>
  </joint>

  <link name="j2s6s300_link_5">
    <inertial><origin xyz="0 0.05 0"/><mass value="0.463"/><inertia ixx="0.0005" iyy="0.0005" izz="0.0005" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0.063 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.032" length="0.08"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0.063 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.032" length="0.08"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_5" type="revolute">
    <parent link="j2s6s300_link_4"/><child link="j2s6s300_link_5"/>
    <origin xyz="0 0 -0.10375" rpy="1.57079632680 0 3.14159265359"/>
    <axis xyz="0 0 1"/><limit lower="0.5236" upper="5.7596" velocity="0.838" effort="20"/>
  </joint>

  <link name="j2s6s300_link_6">
    <inertial><origin xyz="0 0 -0.06"/><mass value="0.99"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.015"/><geometry><cylinder radius="0.034" length="0.03"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0 0 -0.015"/><geometry><cylinder radius="0.034" length="0.03"/></geometry></collision>
    <visual><origin xyz="0 0 -0.0725"/><geometry><cylinder radius="0.041" length="0.085"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0 0 -0.0725"/><geometry><cylinder radius="0.041" length="0.085"/></geometry></collision>
    <visual><origin xyz="0.04100 0.00000 -0.06" rpy="0 0 0.00000"/><geometry><box size="0.004 0.046 0.046"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.04100 0.00000 -0.06" rpy="0 0 0.00000"/><geometry><box size="0.004 0.046 0.046"/></geometry></collision>
    <visual><origin xyz="-0.02050 0.03551 -0.06" rpy="0 0 2.09440"/><geometry><box size="0.004 0.046 0.046"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="-0.02050 0.03551 -0.06" rpy="0 0 2.09440"/><geometry><box size="0.004 0.046 0.046"/></geometry></collision>
    <visual><origin xyz="-0.02050 -0.03551 -0.06" rpy="0 0 -2.09440"/><geometry><box size="0.004 0.046 0.046"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="-0.02050 -0.03551 -0.06" rpy="0 0 -2.09440"/><geometry><box size="0.004 0.046 0.046"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_6" type="continuous">
    <parent link="j2s6s300_link_5"/><child link="j2s6s300_link_6"/>
    <origin xyz="0 0.10375 0" rpy="-1.57079632680 0 3.14159265359"/>
    <axis xyz="0 0 1"/><limit velocity="0.838" effort="20"/>
  </joint>

  <link name="j2s6s300_end_effector">
    <inertial><origin xyz="0 0 0"/><mass value="0.001"/><inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="j2s6s300_joint_end_effector" type="fixed">
    <parent link="j2s6s300_link_6"/><child link="j2s6s300_end_effector"/>
    <origin xyz="0 0 -0.16" rpy="3.14159265359 0 1.57079632680"/>
  </joint>

  <link name="j2s6s300_link_finger_1">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_1" type="revolute">
    <parent link="j2s6s300_link_6"/><child link="j2s6s300_link_finger_1"/>
    <origin xyz="0.00279 0.03126 -0.11467" rpy="-1.70479 0.64761 1.67317"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="1.51" velocity="1" effort="2"/>
  </joint>

  <link name="j2s6s300_link_finger_tip_1">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_tip_1" type="revolute">
    <parent link="j2s6s300_link_finger_1"/><child link="j2s6s300_link_finger_tip_1"/>
    <origin xyz="0.044 -0.003 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2" velocity="1" effort="2"/>
  </joint>

  <link name="j2s6s300_link_finger_2">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_2" type="revolute">
    <parent link="j2s6s300_link_6"/><child link="j2s6s300_link_finger_2"/>
    <origin xyz="0.02226 -0.02707 -0.11482" rpy="-1.57080 0.64926 -1.38614"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="1.51" velocity="1" effort="2"/>
  </joint>

  <link name="j2s6s300_link_finger_tip_2">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_tip_2" type="revolute">
    <parent link="j2s6s300_link_finger_2"/><child link="j2s6s300_link_finger_tip_2"/>
    <origin xyz="0.044 -0.003 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2" velocity="1" effort="2"/>
  </joint>

  <link name="j2s6s300_link_finger_3">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry><material name="ring"/></visual>
    <collision><origin xyz="0.022 -0.002 0"/><geometry><box size="0.044 0.016 0.02"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_3" type="revolute">
    <parent link="j2s6s300_link_6"/><child link="j2s6s300_link_finger_3"/>
    <origin xyz="-0.02226 -0.02707 -0.11482" rpy="-1.57080 0.64926 -1.75545"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="1.51" velocity="1" effort="2"/>
  </joint>

  <link name="j2s6s300_link_finger_tip_3">
    <inertial><origin xyz="0.022 0 0"/><mass value="0.01"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry><material name="carbon"/></visual>
    <collision><origin xyz="0.022 0 0"/><geometry><box size="0.044 0.012 0.018"/></geometry></collision>
  </link>
  <joint name="j2s6s300_joint_finger_tip_3" type="revolute">
    <parent link="j2s6s300_link_finger_3"/><child link="j2s6s300_link_finger_tip_3"/>
    <origin xyz="0.044 -0.003 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2" velocity="1" effort="2"/>
  </joint>
</robot>
