(* Keeps the latest samples in a ring that the monitor reads. The format is in docs/plc.md.
   Call it once in every cycle of a fixed-period task.

   For another size, change Capacity, and the upper bound of PW_BufferWords
   to 2 x Capacity + 5. No sum below overflows, so none relies on silent wrapping. *)
FUNCTION_BLOCK PW_SampleBuffer
VAR_INPUT
    Position : UINT;        (* encoder counts *)
    Brake : BOOL;           (* braking is commanded *)
    GuardClear : BOOL;
    TopStop : BOOL;
    Emergency : BOOL;
    Valve1 : BOOL;          (* feedback: this channel of the safety valve is energised *)
    Valve2 : BOOL;
    Missed : BOOL;          (* the task missed cycles just before this one *)
    PeriodUs : UINT;        (* the task's period *)
    Boot : UINT;            (* another value at each start of the PLC *)
END_VAR
VAR_IN_OUT
    Words : PW_BufferWords;
END_VAR
VAR CONSTANT
    Capacity : UDINT := 256;    (* a power of two, from 32 to 8192 *)
END_VAR
VAR
    Started : BOOL;
    Written : UDINT;
    Flags : UDINT;
    Lap : UDINT;
    Check : UDINT;
    Index : DINT;
END_VAR

IF (NOT Started) OR (Boot <> Words[3]) THEN
    (* The registers may be retentive, and an old slot would pass for a new one. *)
    FOR Index := 4 TO UDINT_TO_DINT(2 * Capacity + 5) DO
        Words[Index] := 0;
    END_FOR;
    Written := 0;
    Words[3] := Boot;
    Words[2] := PeriodUs;
    Words[1] := UDINT_TO_UINT(Capacity);
    Words[0] := 16#5701;
    Started := TRUE;
END_IF;

Flags := BOOL_TO_UDINT(Brake) + 2 * BOOL_TO_UDINT(GuardClear) + 4 * BOOL_TO_UDINT(TopStop)
    + 8 * BOOL_TO_UDINT(Emergency) + 16 * BOOL_TO_UDINT(Valve1) + 32 * BOOL_TO_UDINT(Valve2)
    + 128 * BOOL_TO_UDINT(Missed);
Lap := (Written / Capacity) MOD 16;
(* In 32 bits, because the sum can pass 65535. *)
Check := ((UINT_TO_UDINT(Position) + Flags) MOD 15) + 1;
Index := UDINT_TO_DINT(6 + 2 * (Written MOD Capacity));

(* Keep this order: the position, then the mark that vouches for it, then the count. *)
Words[Index + 1] := Position;
Words[Index] := UDINT_TO_UINT(Lap * 4096 + Check * 256 + Flags);
IF Written = 16#FFFFFFFF THEN
    Written := 0;
ELSE
    Written := Written + 1;
END_IF;
Words[4] := UDINT_TO_UINT(Written / 65536);
Words[5] := UDINT_TO_UINT(Written MOD 65536);
END_FUNCTION_BLOCK
