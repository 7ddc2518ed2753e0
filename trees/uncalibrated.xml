<?xml version="1.0"?>
<!-- Grasps from above with no camera pose, intrinsics or lengths of the arm. The camera must stand still, and see the
     table and the hand's tags. The request sets {label} and {pixel}. -->
<root version="1" main_tree_to_execute="Uncalibrated">

  <BehaviorTree ID="Uncalibrated">
    <Sequence name="grasp">
      <RequireEmptyHand/>
      <MeasureView sight="{sight}"/>
      <Attempts most="3" final="not-found ambiguous too-wide no-path stale-camera">
        <Sequence name="attempt">
          <LocateBySight sight="{sight}" label="{label}" pixel="{pixel}"/>
          <ChooseOverheadGrasp sight="{sight}" plan="{plan}"/>
          <ServoBySight sight="{sight}" plan="{plan}"/>
          <SetFingers percent="100"/>
          <LiftBySight sight="{sight}" plan="{plan}"/>
        </Sequence>
        <Retrace sight="{sight}"/>
      </Attempts>
    </Sequence>
  </BehaviorTree>

</root>
