<?xml version="1.0"?>
<!-- A Barrett WAM of seven joints with a BarrettHand, on a pedestal, and three cameras on tripods. Joint origins, limits,
     damping and masses follow jhu-lcsr/barrett_model. Links are primitive shapes of assumed size. The inertias of the
     wrist and the fingers include an assumed share for their gearing. The pedestal and the tripods are assumed. -->
<robot name="wam">
  <material name="shell"><color rgba="0.8 0.82 0.85 1"/></material>
  <material name="dark"><color rgba="0.17 0.17 0.2 1"/></material>
  <material name="blue"><color rgba="0.2 0.33 0.58 1"/></material>
  <material name="white"><color rgba="0.92 0.92 0.92 1"/></material>

  <link name="base_link">
    <inertial><origin xyz="0 0 0.25"/><mass value="40"/><inertia ixx="2" iyy="2" izz="2" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.34"/><geometry><box size="0.3 0.3 0.68"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0.34"/><geometry><box size="0.3 0.3 0.68"/></geometry></collision>
  </link>

  <link name="wam_base_link">
    <inertial><origin xyz="0 0 0"/><mass value="1"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.08"/><geometry><box size="0.28 0.28 0.16"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0.08"/><geometry><box size="0.28 0.28 0.16"/></geometry></collision>
  </link>
  <joint name="wam_fixed_joint" type="fixed">
    <parent link="base_link"/><child link="wam_base_link"/>
    <origin xyz="0 0 0.68" rpy="0 0 0"/>
  </joint>

  <link name="shoulder_yaw_link">
    <inertial><origin xyz="-0.0044 -0.0007 -0.1289"/><mass value="5.0"/><inertia ixx="0.1349" iyy="0.0905" izz="0.1133" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.1" length="0.18"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 0 -0.09"/><geometry><cylinder radius="0.1" length="0.18"/></geometry></collision>
  </link>
  <joint name="base_yaw_joint" type="revolute">
    <parent link="wam_base_link"/><child link="shoulder_yaw_link"/>
    <origin xyz="0 0 0.346" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.6" upper="2.6" velocity="2" effort="60"/><dynamics damping="1.8"/>
  </joint>

  <link name="shoulder_pitch_link">
    <inertial><origin xyz="-0.0024 -0.0154 0.0311"/><mass value="3.875"/><inertia ixx="0.0214" iyy="0.0156" izz="0.0138" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0"/><geometry><cylinder radius="0.085" length="0.17"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.085" length="0.17"/></geometry></collision>
    <visual><origin xyz="0 -0.11 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.055" length="0.07"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 -0.11 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.055" length="0.07"/></geometry></collision>
  </link>
  <joint name="shoulder_pitch_joint" type="revolute">
    <parent link="shoulder_yaw_link"/><child link="shoulder_pitch_link"/>
    <origin xyz="0 0 0" rpy="-1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.985" upper="1.985" velocity="2" effort="60"/><dynamics damping="0.5"/>
  </joint>

  <link name="upper_arm_link">
    <inertial><origin xyz="0.0068 0 0.3925"/><mass value="2.202"/><inertia ixx="0.0591" iyy="0.0593" izz="0.0032" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.335"/><geometry><cylinder radius="0.042" length="0.35"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 0 0.335"/><geometry><cylinder radius="0.042" length="0.35"/></geometry></collision>
  </link>
  <joint name="shoulder_yaw_joint" type="revolute">
    <parent link="shoulder_pitch_link"/><child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.8" upper="2.8" velocity="2" effort="45"/><dynamics damping="1.5"/>
  </joint>

  <link name="forearm_link">
    <inertial><origin xyz="-0.04 -0.1427 0"/><mass value="0.5"/><inertia ixx="0.0149" iyy="0.0029" izz="0.0148" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="-0.015 0 0"/><geometry><cylinder radius="0.055" length="0.09"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="-0.015 0 0"/><geometry><cylinder radius="0.055" length="0.09"/></geometry></collision>
    <visual><origin xyz="-0.045 -0.115 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.17"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="-0.045 -0.115 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.04" length="0.17"/></geometry></collision>
  </link>
  <joint name="elbow_pitch_joint" type="revolute">
    <parent link="upper_arm_link"/><child link="forearm_link"/>
    <origin xyz="0.045 0 0.55" rpy="-1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-0.9" upper="3.1416" velocity="2" effort="30"/><dynamics damping="0.8"/>
  </joint>

  <link name="wrist_yaw_link">
    <inertial><origin xyz="0 0.0044 -0.0051"/><mass value="1.054"/><inertia ixx="0.003" iyy="0.003" izz="0.003" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.065"/><geometry><cylinder radius="0.04" length="0.07"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 -0.065"/><geometry><cylinder radius="0.04" length="0.07"/></geometry></collision>
  </link>
  <joint name="wrist_yaw_joint" type="revolute">
    <parent link="forearm_link"/><child link="wrist_yaw_link"/>
    <origin xyz="-0.045 -0.3 0" rpy="1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-4.55" upper="1.25" velocity="2" effort="10"/><dynamics damping="0.5"/>
  </joint>

  <link name="wrist_pitch_link">
    <inertial><origin xyz="0 -0.0247 -0.017"/><mass value="0.518"/><inertia ixx="0.003" iyy="0.003" izz="0.003" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0"/><geometry><cylinder radius="0.04" length="0.075"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.04" length="0.075"/></geometry></collision>
    <visual><origin xyz="0 -0.04 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.03" length="0.03"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0 -0.04 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.03" length="0.03"/></geometry></collision>
  </link>
  <joint name="wrist_pitch_joint" type="revolute">
    <parent link="wrist_yaw_link"/><child link="wrist_pitch_link"/>
    <origin xyz="0 0 0" rpy="-1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.5707" upper="1.5707" velocity="2" effort="10"/><dynamics damping="0.1"/>
  </joint>

  <link name="wrist_palm_link">
    <inertial><origin xyz="0 0 0.055"/><mass value="0.083"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="palm_yaw_joint" type="revolute">
    <parent link="wrist_pitch_link"/><child link="wrist_palm_link"/>
    <origin xyz="0 0 0" rpy="1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.0" upper="3.0" velocity="2" effort="10"/><dynamics damping="0.1"/>
  </joint>

  <link name="bhand_palm_link">
    <inertial><origin xyz="0 0.005 0.0367"/><mass value="0.506"/><inertia ixx="0.0006" iyy="0.0006" izz="0.0006" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.025"/><geometry><box size="0.088 0.088 0.05"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.025"/><geometry><box size="0.088 0.088 0.05"/></geometry></collision>
    <visual><origin xyz="0 0 0.065"/><geometry><box size="0.07 0.075 0.03"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0.065"/><geometry><box size="0.07 0.075 0.03"/></geometry></collision>
    <visual><origin xyz="0 0.046 0.068"/><geometry><box size="0.022 0.025 0.034"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0.046 0.068"/><geometry><box size="0.022 0.025 0.034"/></geometry></collision>
  </link>
  <joint name="flange" type="fixed">
    <parent link="wrist_palm_link"/><child link="bhand_palm_link"/>
    <origin xyz="0 0 0.06" rpy="0 0 0"/>
  </joint>

  <link name="finger_1/prox_link">
    <inertial><origin xyz="0.023 0 0.02"/><mass value="0.141"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.026 0 0.024"/><geometry><box size="0.065 0.022 0.026"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0.026 0 0.024"/><geometry><box size="0.065 0.022 0.026"/></geometry></collision>
  </link>
  <joint name="finger_1/prox_joint" type="revolute">
    <parent link="bhand_palm_link"/><child link="finger_1/prox_link"/>
    <origin xyz="-0.025 0 0.0415" rpy="0 0 -1.57079632680"/>
    <axis xyz="0 0 -1"/><limit lower="0" upper="3.1416" velocity="5" effort="5"/>
  </joint>

  <link name="finger_1/med_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.062"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry></collision>
  </link>
  <joint name="finger_1/med_joint" type="revolute">
    <parent link="finger_1/prox_link"/><child link="finger_1/med_link"/>
    <origin xyz="0.05 0 0.0339" rpy="1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2.443" velocity="5" effort="5"/>
  </joint>

  <link name="finger_1/dist_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.041"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry></collision>
  </link>
  <joint name="finger_1/dist_joint" type="revolute">
    <parent link="finger_1/med_link"/><child link="finger_1/dist_link"/>
    <origin xyz="0.07 0.003 0" rpy="0 0 0.785398"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.838" velocity="5" effort="5"/>
  </joint>

  <link name="finger_2/prox_link">
    <inertial><origin xyz="0.023 0 0.02"/><mass value="0.141"/><inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.026 0 0.024"/><geometry><box size="0.065 0.022 0.026"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0.026 0 0.024"/><geometry><box size="0.065 0.022 0.026"/></geometry></collision>
  </link>
  <joint name="finger_2/prox_joint" type="revolute">
    <parent link="bhand_palm_link"/><child link="finger_2/prox_link"/>
    <origin xyz="0.025 0 0.0415" rpy="0 0 -1.57079632680"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="3.1416" velocity="5" effort="5"/>
  </joint>

  <link name="finger_2/med_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.062"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry></collision>
  </link>
  <joint name="finger_2/med_joint" type="revolute">
    <parent link="finger_2/prox_link"/><child link="finger_2/med_link"/>
    <origin xyz="0.05 0 0.0339" rpy="1.57079632680 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2.443" velocity="5" effort="5"/>
  </joint>

  <link name="finger_2/dist_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.041"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry></collision>
  </link>
  <joint name="finger_2/dist_joint" type="revolute">
    <parent link="finger_2/med_link"/><child link="finger_2/dist_link"/>
    <origin xyz="0.07 0.003 0" rpy="0 0 0.785398"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.838" velocity="5" effort="5"/>
  </joint>

  <link name="finger_3/med_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.062"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry><material name="shell"/></visual>
    <collision><origin xyz="0.035 0 0"/><geometry><box size="0.07 0.018 0.02"/></geometry></collision>
  </link>
  <joint name="finger_3/med_joint" type="revolute">
    <parent link="bhand_palm_link"/><child link="finger_3/med_link"/>
    <origin xyz="0 0.05 0.0754" rpy="1.57079632680 0 1.57079632680"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="2.443" velocity="5" effort="5"/>
  </joint>

  <link name="finger_3/dist_link">
    <inertial><origin xyz="0.023 0 0"/><mass value="0.041"/><inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0.025 0 0"/><geometry><box size="0.05 0.013 0.018"/></geometry></collision>
  </link>
  <joint name="finger_3/dist_joint" type="revolute">
    <parent link="finger_3/med_link"/><child link="finger_3/dist_link"/>
    <origin xyz="0.07 0.003 0" rpy="0 0 0.785398"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.838" velocity="5" effort="5"/>
  </joint>

  <link name="camera_optical_frame">
    <inertial><origin xyz="0 0 0"/><mass value="0.001"/><inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="camera_tripod_joint" type="fixed">
    <parent link="base_link"/><child link="camera_optical_frame"/>
    <origin xyz="0.8901 -0.6864 1.3159" rpy="-1.95 0 0.43633"/>
  </joint>

  <link name="left_camera_optical_frame">
    <inertial><origin xyz="0 0 0"/><mass value="0.001"/><inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="left_camera_tripod_joint" type="fixed">
    <parent link="base_link"/><child link="left_camera_optical_frame"/>
    <origin xyz="0.9845 0.3845 1.0936" rpy="-2.00713 0.00000 2.35619"/>
  </joint>

  <link name="right_camera_optical_frame">
    <inertial><origin xyz="0 0 0"/><mass value="0.001"/><inertia ixx="1e-06" iyy="1e-06" izz="1e-06" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="right_camera_tripod_joint" type="fixed">
    <parent link="base_link"/><child link="right_camera_optical_frame"/>
    <origin xyz="0.9845 -0.3845 1.0936" rpy="-2.00713 0.00000 0.78540"/>
  </joint>
</robot>
