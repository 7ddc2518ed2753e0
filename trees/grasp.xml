<?xml version="1.0"?>
<!-- Find the object, pick it up, and hold it or set it down.
     The request sets {label}, {pixel} and {place}, and may set {on} or {inside}. -->
<root version="1" main_tree_to_execute="Grasp">

  <BehaviorTree ID="Grasp" on="" inside="">
    <Sequence name="grasp">
      <RequireEmptyHand/>
      <Attempts most="3" final="not-found ambiguous no-table unreachable too-wide no-path buried no-room stale-camera">
        <Sequence name="attempt">
          <Fallback name="find a grasp">
            <SubTree ID="Plan" name="ahead" wide="false" whole="true" label="{label}" pixel="{pixel}" place="{place}"
                     on="{on}" inside="{inside}" uncovered="true" target="{target}" plan="{plan}" tried="{tried}"
                     destination="{destination}"/>
            <Sequence name="look wider">
              <FailedWith reasons="not-found no-table target-lost dropped"/>
              <SubTree ID="Plan" name="around" wide="true" label="{label}" pixel="{pixel}" place="{place}"
                       on="{on}" inside="{inside}" uncovered="true" target="{target}" plan="{plan}" tried="{tried}"
                       destination="{destination}"/>
            </Sequence>
            <Sequence name="look from aside">
              <FailedWith reasons="not-found"/>
              <DriveAround/>
              <SubTree ID="Plan" name="from aside" wide="true" label="{label}" pixel="{pixel}" place="{place}"
                       on="{on}" inside="{inside}" uncovered="true" target="{target}" plan="{plan}" tried="{tried}"
                       destination="{destination}"/>
            </Sequence>
            <Retry name="uncover" num_failures="4">
              <Sequence name="move one thing">
                <FailedWith reasons="buried"/>
                <ChooseCover target="{target}" failed="{tried}" chosen="{cover}" plan="{plan}" aside="{aside}"/>
                <SubTree ID="Grasp.Reach" name="reach" target="{cover}" plan="{plan}" tried="{tried}" opening="{opening}"/>
                <SubTree ID="Take" name="take" target="{cover}"/>
                <PutAway destination="{aside}" aside="true" opening="{opening}" tried="{tried}"/>
                <SubTree ID="Withdraw" name="withdraw" target="{cover}" opening="{opening}"/>
                <SubTree ID="Plan" name="under it" wide="false" label="{label}" pixel="{pixel}" place="{place}"
                         on="{on}" inside="{inside}" uncovered="true" target="{target}" plan="{plan}" tried="{tried}"
                         destination="{destination}"/>
              </Sequence>
            </Retry>
            <Sequence name="come closer">
              <FailedWith reasons="unreachable"/>
              <DriveCloser target="{target}"/>
              <SubTree ID="Plan" name="closer" wide="false" label="{label}" pixel="{pixel}" place="{place}"
                       on="{on}" inside="{inside}" uncovered="true" target="{target}" plan="{plan}" tried="{tried}"
                       destination="{destination}"/>
            </Sequence>
            <Sequence name="step aside">
              <FailedWith reasons="no-path unreachable"/>
              <StepAside target="{target}" place="{place}" destination="{destination}" aim_m="0.125" plan="{plan}"
                         tried="{tried}"/>
            </Sequence>
          </Fallback>
          <SubTree ID="Grasp.Reach" name="reach" target="{target}" plan="{plan}" tried="{tried}" opening="{opening}"/>
          <SubTree ID="Take" name="take" target="{target}"/>
        </Sequence>
        <SubTree ID="Withdraw" name="recover" target="{target}" opening="{opening}"/>
      </Attempts>
      <SubTree ID="Deliver" name="deliver" target="{target}" place="{place}" opening="{opening}"/>
      <Fallback name="put it away">
        <NoDestination destination="{destination}"/>
        <Sequence name="on or in">
          <PutAway destination="{destination}" opening="{opening}" tried="{tried}"/>
          <SubTree ID="Withdraw" name="leave" target="{target}" opening="{opening}"/>
          <CheckPlaced target="{target}" destination="{destination}"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Plan" wide="false" whole="false" uncovered="false" on="" inside="">
    <Sequence>
      <SubTree ID="Survey" name="survey" wide="{wide}"/>
      <LocateTarget label="{label}" pixel="{pixel}" whole="{whole}" uncovered="{uncovered}" target="{target}"
                    previous="{target}"/>
      <FindDestination on="{on}" inside="{inside}" target="{target}" destination="{destination}"/>
      <Fallback name="choose">
        <ChooseGrasp target="{target}" place="{place}" destination="{destination}" aim_m="0.125" plan="{plan}" tried="{tried}"/>
        <ChooseAnother target="{target}" place="{place}" destination="{destination}" aim_m="0.125" plan="{plan}"
                       tried="{tried}" chosen="{target}"/>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <!-- The arm goes near nothing until its tags have shown where it truly is. -->
  <BehaviorTree ID="Survey" wide="false">
    <Sequence>
      <SweepHead wide="{wide}" views="{views}"/>
      <MapScene views="{views}"/>
      <Fallback name="see the hand">
        <HandIsSeen/>
        <Sequence name="search for it">
          <Fallback>
            <FindHand views="{views}" seconds="4"/>
            <Sequence name="show it">
              <FailedWith reasons="hand-not-seen"/>
              <MoveToPose pose="rest"/>
              <FindHand views="{views}"/>
            </Sequence>
          </Fallback>
          <MapScene views="{views}"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Grasp.Reach">
    <Sequence>
      <MoveToPregrasp plan="{plan}" tried="{tried}" opening="{opening}"/>
      <FindHand/>
      <ServoToGrasp target="{target}" plan="{plan}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Take">
    <Sequence>
      <SetFingers name="close" percent="100"/>
      <Lift aim_m="0.125" start="{start}" target="{target}" lifts="{lifts}"/>
      <CheckHeld target="{target}" start="{start}" lifts="{lifts}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Withdraw">
    <Sequence>
      <LetGo opening="{opening}"/>
      <BackOff target="{target}"/>
      <MoveToPose pose="rest"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Deliver">
    <Fallback>
      <NoPlace name="hold it" place="{place}"/>
      <Sequence name="place it">
        <SetDown place="{place}" target="{target}" opening="{opening}"/>
        <SubTree ID="Withdraw" name="withdraw" target="{target}" opening="{opening}"/>
        <CheckPlaced target="{target}" destination="{destination}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

</root>
