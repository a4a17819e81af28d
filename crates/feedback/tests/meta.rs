//! Ports, replugging, exceptions and probes.

use weir_feedback::*;

#[test]
fn ports_are_named_through_the_hierarchy() {
    let mut block = MeanDeviation::seeded(0.5, 0.25).named("rtt").named("path");
    let names: Vec<String> = block.ports().into_iter().map(|port| port.name).collect();
    let leaves = ["mean.gain", "mean.value", "deviation.gain", "deviation.value"];
    assert_eq!(names, leaves.map(|leaf| format!("path.rtt.{leaf}")));
}

#[test]
fn a_bad_setting_is_refused_or_brought_into_range() {
    let mut block = Gain(1.0).then(Gain(2.0)).then(LowPass::new(0.5).named("smooth")).then(Delay::new(1));
    assert_eq!(block.set("gain", 3.0), Err(PortError::Ambiguous));
    assert_eq!(block.set("gian", 3.0), Err(PortError::Unknown));
    assert_eq!(block.set("smooth.gain", f64::NAN), Err(PortError::NotANumber));
    assert_eq!(block.set("smooth.gain", 7.0).and(block.set("steps", 1e30)), Ok(()));
    assert_eq!((block.get("smooth.gain"), block.get("steps")), (Some(1.0), Some(MAX_HISTORY as f64)));
    assert_eq!(WindowedMin::new(1.0).set("value", 1.0), Err(PortError::Unknown));
}

#[test]
fn a_reset_clears_states_and_keeps_parameters() {
    let mut block = LowPass::new(0.5);
    block.set("gain", 0.25).unwrap();
    block.step(8.0);
    block.reset();
    assert_eq!((block.get("gain"), block.get("value")), (Some(0.25), Some(0.0)));
}

#[test]
fn replugging_carries_states_and_not_parameters() {
    let mut slot = Slot::empty();
    slot.replug(LowPass::new(0.5));
    slot.step(8.0);
    assert_eq!(slot.replug(LowPass::new(0.25)).and_then(|old| old.value()), Some(4.0));
    assert_eq!(slot.step(0.0), Some(3.0));
    assert!(slot.unplug().is_some() && slot.plugged().is_none());
    assert_eq!(slot.step(0.0), None);
}

#[test]
fn a_gauge_can_be_taken_over() {
    let (mut windowed, mut lasting) = (WindowedMax::new(1.0), Maximum::new());
    windowed.step((0.0, 5.0));
    lasting.take_over(&mut windowed);
    assert_eq!(lasting.step(1.0), 5.0);
}

#[test]
fn each_event_extends_a_guarded_block_and_it_comes_back_fresh() {
    let mut sum = Guarded::new(Integrator::new(), 2.0);
    let mut step = |now, event| {
        if event {
            sum.fire(now);
        }
        sum.step((now, 1.0))
    };
    let outputs = [step(0.0, true), step(1.5, true), step(3.0, false), step(3.5, false), step(9.0, true)];
    assert_eq!(outputs, [Some(1.0), Some(2.0), Some(3.0), None, Some(1.0)]);
}

#[test]
fn an_exception_reaches_its_callback_and_not_the_rest_of_the_loop() {
    let mut raised = Vec::new();
    let checked = Abs.assuming("it is small", |size| size < 10.0).then(Catch(|exception| raised.push(exception)));
    let sums: Vec<_> = checked.and_then(Integrator::new()).run([1.0, -50.0, 2.0]).collect();
    assert_eq!(sums, [Some(1.0), None, Some(3.0)]);
    assert_eq!(raised, [Exception { assumption: "it is small", value: 50.0 }]);
}

#[test]
fn a_scope_is_bounded_in_depth_and_in_names() {
    let scope = Scope::new(2);
    assert!(scope.probe("first").run([1.0, 2.0, 3.0]).eq([1.0, 2.0, 3.0]));
    assert_eq!(scope.drain("first"), [(0.0, 2.0), (0.0, 3.0)]);
    assert_eq!(scope.trace("first"), []);
    (0..2 * MAX_CHANNELS).for_each(|number| scope.probe(&number.to_string()).record(1.0));
    assert_eq!(scope.names().len(), MAX_CHANNELS);
    scope.probe("first").record(4.0);
    assert_eq!(scope.trace("first"), [(0.0, 4.0)]);
}
