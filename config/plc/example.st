(* The three blocks, mapped to the registers in docs/plc.md. Run it in a cyclic 1 ms task.
   The addresses are examples: %MW n is taken to be holding register n. The two arrays have no
   address, since not every compiler can give an array one: publish them in the PLC's server. *)
PROGRAM PW_Example
VAR_INPUT
    NowUs : UDINT;          (* from the PLC's own system clock *)
END_VAR
VAR
    Position AT %IW0 : UINT;            (* absolute encoder, counting up as the press runs *)
    ValveCommand AT %IX2.0 : BOOL;      (* at the valve, AFTER every contact; off is braking *)
    GuardClear AT %IX2.1 : BOOL;
    TopStop AT %IX2.2 : BOOL;
    Emergency AT %IX2.3 : BOOL;
    Valve1 AT %IX2.4 : BOOL;
    Valve2 AT %IX2.5 : BOOL;
    RunCommand AT %IX2.6 : BOOL;
    TestKey AT %IX2.7 : BOOL;
    NoTestStop AT %QX0.0 : BOOL;        (* holds closed a contact in series with the run command *)

    TestAngle AT %MW20 : UINT;
    TestsWanted AT %MW21 : UINT;
END_VAR
VAR CONSTANT
    PeriodUs : UINT := 1000;
    CountsPerRev : UDINT := 4096;       (* at most 65536 *)
    TopCount : UDINT := 0;              (* less than CountsPerRev *)
END_VAR
VAR RETAIN
    Boot : UINT;
END_VAR
VAR
    Signals : ARRAY[0..6] OF UINT;      (* registers 0 to 6 *)
    Buffer : PW_BufferWords;            (* registers 100 to 617 *)
    Started : BOOL;
    Brake : BOOL;
    FromTop : UDINT;
    Timing : PW_Clock;
    Sampler : PW_SampleBuffer;
    Tester : PW_TestStop;
END_VAR

IF NOT Started THEN
    Boot := UDINT_TO_UINT((UINT_TO_UDINT(Boot) + 1) MOD 65536);
    TestsWanted := 0;
    Started := TRUE;
END_IF;
Brake := NOT ValveCommand;

FromTop := (UINT_TO_UDINT(Position) + CountsPerRev - TopCount) MOD CountsPerRev;
Tester(Permitted := TestKey, RunCommand := RunCommand, TestAngle := TestAngle,
    Angle := UDINT_TO_UINT((FromTop * 3600) / CountsPerRev), Wanted := TestsWanted);
NoTestStop := NOT Tester.StopRequest;

Timing(NowUs := NowUs, PeriodUs := PeriodUs, Brake := Brake);
Sampler(Position := Position, Brake := Brake, GuardClear := GuardClear, TopStop := TopStop,
    Emergency := Emergency, Valve1 := Valve1, Valve2 := Valve2, Missed := Timing.Missed,
    PeriodUs := PeriodUs, Boot := Boot, Words := Buffer);

Signals[0] := Position;
Signals[1] := BOOL_TO_UINT(Brake) + 2 * BOOL_TO_UINT(GuardClear) + 4 * BOOL_TO_UINT(TopStop)
    + 8 * BOOL_TO_UINT(Emergency) + 16 * BOOL_TO_UINT(Valve1) + 32 * BOOL_TO_UINT(Valve2);
Signals[2] := UDINT_TO_UINT(Timing.ClockMs / 65536);
Signals[3] := UDINT_TO_UINT(Timing.ClockMs MOD 65536);
Signals[4] := UDINT_TO_UINT(Timing.BrakeClockMs / 65536);
Signals[5] := UDINT_TO_UINT(Timing.BrakeClockMs MOD 65536);
Signals[6] := Timing.Heartbeat;
END_PROGRAM
