<?xml version="1.0"?>
<!-- Baseline, after Ardón 2017, section 7.1: the base stays still, and five joints servo with a fixed gain to within
     11 mm and 14°. No retries. -->
<root version="1" main_tree_to_execute="ArdonArmOnly">
  <Include tree="whole-body"/>

  <BehaviorTree ID="ArdonArmOnly">
    <Sequence name="ardon, arm only">
      <SubTree ID="Recognise" name="find it" label="{label}" pixel="{pixel}" drive="false" target="{target}"/>
      <ChoosePosture target="{target}" plan="{plan}" drive="false" distance_m="0.05"/>
      <MoveToPregrasp plan="{plan}"/>
      <FindHand/>
      <ServoToGrasp target="{target}" plan="{plan}" tolerance_m="0.011" tolerance_deg="14" speed_m_s="0.08"
                    gain_near="2" gain_far="2"/>
      <SubTree ID="TakeBySight" name="take" target="{target}"/>
    </Sequence>
  </BehaviorTree>
</root>
