<?xml version="1.0"?>
<!-- For a robot with no depth and a simple arm, such as Pepper: the object is tracked by its known model, and base
     and arm move together. The request sets {label} and {pixel}. -->
<root version="1" main_tree_to_execute="WholeBody">
  <Include tree="grasp"/>

  <BehaviorTree ID="WholeBody">
    <Sequence name="grasp">
      <RequireEmptyHand/>
      <Attempts most="3" final="not-found ambiguous no-table unreachable too-wide too-heavy no-path stale-camera">
        <Sequence name="attempt">
          <SubTree ID="Recognise" name="find it" label="{label}" pixel="{pixel}" target="{target}"/>
          <ChoosePosture target="{target}" aim_m="0.125" plan="{plan}" tried="{tried}" aim="{aim}"/>
          <MoveToPregrasp plan="{plan}" watch="true" target="{target}" tried="{tried}" opening="{opening}"/>
          <FindHand/>
          <ServoToGrasp target="{target}" plan="{plan}" tolerance_m="0.001" tolerance_deg="0.7" speed_m_s="0.08"
                        gain_near="4" gain_far="2"/>
          <SubTree ID="TakeBySight" name="take" target="{target}" lifts="{lifts}"/>
        </Sequence>
        <Sequence name="recover">
          <PutBack lifts="{lifts}"/>
          <LetGo opening="{opening}"/>
          <BackOff distance_m="0.16" target="{target}"/>
          <FailureIsSuccess name="clear the view">
            <Sequence>
              <LeaveTable distance_m="0.42"/>
              <MoveToPose pose="rest"/>
            </Sequence>
          </FailureIsSuccess>
        </Sequence>
      </Attempts>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Recognise" drive="true">
    <Fallback>
      <Sequence name="ahead">
        <SweepHead views="{views}"/>
        <RecogniseTarget label="{label}" pixel="{pixel}" views="{views}" drive="{drive}" target="{target}"
                         previous="{target}"/>
      </Sequence>
      <Sequence name="around">
        <FailedWith reasons="not-found no-table target-lost"/>
        <SweepHead wide="true" views="{views}"/>
        <RecogniseTarget label="{label}" views="{views}" drive="{drive}" target="{target}" previous="{target}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <!-- The hand feels nothing, and may hide a small object: that takes a second look. -->
  <BehaviorTree ID="TakeBySight">
    <Sequence>
      <SetFingers name="close" percent="100"/>
      <Lift aim_m="0.125" start="{start}" target="{target}" lifts="{lifts}"/>
      <Fallback name="is it held">
        <CheckHeld target="{target}" start="{start}" lifts="{lifts}"/>
        <Sequence name="look again, higher">
          <FailedWith reasons="dropped"/>
          <Lift height_m="0.045" target="{target}" lifts="{lifts}"/>
          <CheckHeld target="{target}" start="{start}" lifts="{lifts}"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>
</root>
