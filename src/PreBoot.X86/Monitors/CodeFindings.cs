using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.X86;

/// <summary>The exceptions that instructions raise here (SDM volume 3, table 6-1).</summary>
internal enum Trap
{
    DivideError,
    Breakpoint,
    InvalidOpcode,
    GeneralProtection,
    PageFault,
}

/// <summary>What the interpreter sees machine code do wrong. It adds the place and the call stack to each.</summary>
internal static class CodeFindings
{
    private const string CutOffRemedy = "Make the AP report that it has finished only after its last write, and wait for that.";
    private const string StackRemedy =
        "Give each processor a larger stack of its own (in EDK II, PcdCpuApStackSize), or keep large buffers off the stack.";

    public static Finding Lacking(in Instruction instruction, ReadOnlySpan<byte> bytes) =>
        Error(FindingCode.LackingInstruction, $"the interpreter lacks this {instruction.Mnemonic.ToString().ToUpperInvariant()}",
            $"Its bytes are {Convert.ToHexStringLower(bytes)}. The processor stops here, so nothing after it was checked.",
            "Build the module without floating point and newer vector instructions, or boot it with preboot qemu.");

    public static Finding Trapped(Trap trap, string cause) =>
        Error(FindingCode.ProcessorException, $"machine code raised {NameOf(trap)}", cause,
            "Mend the code at that place. No exception handler is run: in firmware it would print the registers and hang.");

    public static Finding NotIdentityMapped(ulong address, ulong physical) =>
        Error(FindingCode.NotIdentityMapped, "the page tables do not map memory to itself",
            $"They map {Hex.Number(address)} to {Hex.Number(physical)}. The interpreter translates no addresses, and stops.",
            "Use an identity mapping, as UEFI requires, or boot the code with preboot qemu.");

    public static Finding WildWrite(ulong address, IEnumerable<MemoryRegion> map)
    {
        if (address < PhysicalMemory.PageSize)
        {
            return Error(FindingCode.NullWrite, "write through a null pointer",
                $"The address is {Hex.Number(address)}. Firmware has RAM there, so on hardware nothing would have stopped it.",
                "Check the result of the allocation or look-up that the pointer came from.");
        }

        string near = map.LastOrDefault(region => address - region.End < PhysicalMemory.PageSize) is { } before
            ? $" It is just past the end of the {ByteSize.Format(before.Size)} at {Hex.Number(before.Address)} ({before.Owner})."
            : "";
        return Error(FindingCode.WildWrite, $"write to {Hex.Number(address)}, which nobody allocated",
            $"On hardware it would damage whatever lies there.{near}",
            "Check the pointer, and the size of the buffer that it runs through.");
    }

    public static Finding FlashWrite(ulong address) =>
        Error(FindingCode.FlashWrite, $"write to flash at {Hex.Number(address)}",
            "Flash is read-only, and on hardware the write is lost in silence.",
            "Copy the data to memory first. A module that runs from flash cannot change its global variables.");

    public static Finding WildRead(ulong address) =>
        Error(FindingCode.WildRead, $"read of {Hex.Number(address)}, where there is no memory",
            "The machine has nothing above 4 GiB.",
            "Check the pointer: it may never have been set, or have been extended from 32 bits with its sign.");

    public static Finding WildJump(ulong address, MemoryRegion? freed) =>
        NoCode(address, freed is null ? "Nobody allocated that address." : $"That memory ({freed.Owner}) has been freed.");

    public static Finding JumpToBlank(ulong address, byte fill) =>
        NoCode(address, $"The memory there holds nothing but {Hex.Mask(fill)}.");

    public static Finding StackOverflow(ulong top, ulong limit, Processor? neighbour) =>
        Error(FindingCode.StackOverflow, "stack overflow",
            $"The stack has {ByteSize.Format((long)(top - limit))} and grew "
            + (neighbour is null ? "out of the memory that was allocated for it." : "into that of another processor."),
            StackRemedy);

    public static Finding StackInUse(ulong stackPointer, Processor user) =>
        Error(FindingCode.StackOverflow, "stack overflow, or one stack for two processors",
            $"The stack begins at {Hex.Number(stackPointer)}, which {user} has used as part of its own.", StackRemedy);

    public static Finding CutOff(int writes, string place, string origin) =>
        Error(FindingCode.CutOffByInit, "INIT cut off an AP that still had shared memory to write",
            $"It had {Plural.Of(writes, "write")} to go, the first at {place}, when {origin}.",
            CutOffRemedy);

    public static Finding CanCutOff(int writes, string place, string origin) =>
        Error(FindingCode.CutOffByInit, "INIT can cut off an AP that still has shared memory to write",
            $"After the last write that was waited for, it made {Plural.Of(writes, "write")} more, the first at {place}. "
            + $"It was quick enough this time, but without waiting for those, {origin}.",
            CutOffRemedy);

    public static Finding Race(
        string variable, bool losesUpdate, (int Processor, string Place) first, (int Processor, string Place) second) =>
        Error(FindingCode.Race, $"race for {variable}",
            $"Processor {first.Processor} wrote it at {first.Place}. Processor {second.Processor} wrote it at {second.Place}. "
            + $"Nothing orders the two, so {(losesUpdate ? "one update can be lost" : "either value may stay")}.",
            "Use a locked instruction or a lock, or give each processor a variable of its own.") with
        {
            Processors = [first.Processor, second.Processor],
        };

    public static Finding RacesUnchecked() =>
        new(FindingCode.RacesUnchecked, Severity.Warning, "races were not looked for to the end",
            "The processors wrote to more than 16 MiB, or to more than a million places, while they ran together.",
            "Test the code with smaller buffers.");

    public static Finding DeadLoop(bool halts) =>
        Error(FindingCode.DeadLoop, halts ? "halted with a call that has not returned" : "dead loop",
            halts ? "Nothing wakes a processor from HLT but INIT." : "The loop changes nothing and waits for nothing.",
            "Firmware stops like this when it gives up, as in CpuDeadLoop. Its callers and its last debug output show why.");

    public static Finding Runaway(long limit) =>
        Error(FindingCode.Runaway, "machine code runs without end",
            FormattableString.Invariant($"The processors have executed {limit:n0} instructions in one phase or event."),
            "Look at the loop's exit condition.");

    public static Finding EndlessWait(TimeSpan limit) =>
        Error(FindingCode.Runaway, "machine code waits without end",
            $"It has polled a clock or a device for {Timing.Format(limit)} of the machine's time.",
            "Look at what the loop waits for. If it is a declared register, give that the value which ends the wait.");

    public static Finding CallsTooDeep(int limit) =>
        Error(FindingCode.Runaway, "machine code and services call each other without end",
            $"The calls are nested {limit} deep.",
            "Look for a notification that causes itself.");

    public static Finding UndeliveredInterrupt(string what) =>
        Error(FindingCode.UndeliveredInterrupt, $"machine code sent {what}",
            "The interpreter delivers only INIT and SIPI, and only to APs, so nothing after this was checked.",
            "Boot code that needs other interrupts with preboot qemu.");

    private static Finding NoCode(ulong address, string cause) =>
        Error(FindingCode.WildJump, $"jump to {Hex.Number(address)}, where there is no code", cause,
            "Check the function pointer or the start-up vector, and look for a buffer that overruns a return address.");

    private static Finding Error(string code, string summary, string cause, string remedy) =>
        new(code, Severity.Error, summary, cause, remedy);

    private static string NameOf(Trap trap) => trap switch
    {
        Trap.DivideError => "#DE, a divide error",
        Trap.Breakpoint => "#BP, a breakpoint",
        Trap.InvalidOpcode => "#UD, an invalid opcode",
        Trap.PageFault => "#PF, a page fault",
        _ => "#GP, a general-protection fault",
    };
}
