using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

/// <summary>
/// The microcode loader of the boot image: a Multiboot kernel in flat 32-bit protected mode, without paging or interrupts.
/// Processors run it one at a time, so its variables need no locks and its output has a fixed order. Routines may change any
/// register unless they say otherwise. This part is what each processor does, whoever made it.
/// </summary>
internal sealed partial class BootStub : StubAssembler
{
    public const string Banner = "PreBoot boot image";
    public const string ErrorPrefix = "error: ";
    public const string PassLine = "PreBoot: PASS";
    public const string FailLine = "PreBoot: FAIL";

    public const uint DataAddress = 0x100000;
    public const uint CodeAddress = 0x102000;

    private const uint MultibootMagic = 0x1BADB002;

    /// <summary>"Auth", as CPUID leaf 0 returns the start of "AuthenticAMD" in EBX.</summary>
    private const uint AmdVendorStart = 0x68747541;

    private readonly StubInput input;
    private readonly uint revisionsAtReset;
    private readonly AssemblerMemoryOperand errors;

    // About the processor whose turn it is.
    private readonly AssemblerMemoryOperand number;
    private readonly AssemblerMemoryOperand isAmd;
    private readonly AssemblerMemoryOperand signature;
    private readonly AssemblerMemoryOperand platformId;
    private readonly AssemblerMemoryOperand revision;

    /// <summary>The address of the best patch so far, or 0.</summary>
    private readonly AssemblerMemoryOperand chosenPatch;

    /// <summary>The revision to beat: the running one at first, then the chosen patch's.</summary>
    private readonly AssemblerMemoryOperand chosenRevision;

    private BootStub(StubInput input)
        : base(DataAddress)
    {
        this.input = input;

        // The Multiboot header must come first. No flags: the ELF headers say where everything goes.
        Data.Table(MultibootMagic, 0, unchecked(0 - MultibootMagic));
        revisionsAtReset = Data.Reserve(ApicIdCount * sizeof(uint));
        (errors, number, isAmd, signature) = (Data.Variable(), Data.Variable(), Data.Variable(), Data.Variable());
        (platformId, revision, chosenPatch, chosenRevision) =
            (Data.Variable(), Data.Variable(), Data.Variable(), Data.Variable());
        (turn, procedure, answered) = (Data.Variable(Nobody), Data.Variable(), Data.Variable());
        present = Data.Reserve(ApicIdCount / 8);
        trampoline = Data.Reserve(TrampolineSize);
    }

    public static StubProgram Assemble(StubInput input)
    {
        var stub = new BootStub(input);
        return stub.Link(CodeAddress, stub.Start, nameof(Start));
    }

    private void Main()
    {
        Print($"{Banner}\n");
        Call(CallTheRoll);

        // Threads that share an update engine change each other's revision, so all are read before any loads.
        mov(eax, PointerTo(NoteRevisionAtReset));
        Call(RunOnEachProcessor);
        mov(eax, PointerTo(UpdateProcessor));
        Call(RunOnEachProcessor);

        Label failed = CreateLabel();
        cmp(errors, 0);
        jne(failed);
        Print($"{PassLine}\n");
        Exit(DebugExit.Pass);

        Here(failed);
        Print($"{FailLine}\n");
        Exit(DebugExit.Fail);
    }

    private void Exit(byte code)
    {
        mov(al, code);
        @out(DebugExit.Port, al);
        jmp(To(Halt));
    }

    private void NoteRevisionAtReset()
    {
        Call(Identify);
        Call(ReadRevision);
        mov(ebx, number);
        mov(__dword_ptr[(ebx * 4) + revisionsAtReset], eax);
        ret();
    }

    private void UpdateProcessor()
    {
        Label amd = CreateLabel();
        Call(Identify);
        Call(ReadRevision);
        mov(chosenRevision, eax);
        mov(chosenPatch, 0);
        cmp(isAmd, 0);
        jne(amd);
        Call(ChooseIntelPatch);
        Call(LoadIntelPatch);
        jmp(To(ReportOutcome));

        Here(amd);
        Call(ChooseAmdPatch);
        Call(LoadAmdPatch);
        jmp(To(ReportOutcome));
    }

    private void Identify()
    {
        mov(eax, 0);
        cpuid();
        cmp(ebx, AmdVendorStart);
        sete(al);
        movzx(eax, al);
        mov(isAmd, eax);
        mov(eax, 1);
        cpuid();
        mov(signature, eax);
        ret();
    }

    /// <summary>Leaves the running revision in EAX and in its variable.</summary>
    private void ReadRevision()
    {
        cmp(isAmd, 0);
        jne(To(ReadAmdRevision));
        jmp(To(ReadIntelRevision));
    }

    private void LoadChosenPatch(Msr msr, int offset)
    {
        Label end = CreateLabel();
        mov(eax, chosenPatch);
        test(eax, eax);
        jz(end);
        add(eax, offset);
        mov(edx, 0);
        mov(ecx, msr.Index);
        wrmsr();
        Here(end);
        ret();
    }

    /// <summary>Prints the processor's line. A refused patch is silent on Intel, so the revision is what tells.</summary>
    private void ReportOutcome()
    {
        Label noLoad = CreateLabel(), refused = CreateLabel(), unchanged = CreateLabel();
        Call(ReadRevision);
        mov(ebx, number);
        mov(ebx, __dword_ptr[(ebx * 4) + revisionsAtReset]);
        Print("processor ", Decimal(number), ": signature ", signature, ", revision ", ebx, " -> ", revision);
        cmp(chosenPatch, 0);
        je(noLoad);
        cmp(eax, chosenRevision);
        jne(refused);
        Print(", loaded\n");
        ret();

        Here(refused);
        Print(", refused\n");
        Fail("processor ", Decimal(number), " refused patch ", chosenRevision, "\n");
        ret();

        Here(noLoad);
        cmp(eax, ebx);
        je(unchanged);
        Print(", loaded by a sibling\n");
        ret();

        Here(unchanged);
        Print(", no newer patch\n");
        ret();
    }

    private void Fail(params ReadOnlySpan<Printable> message)
    {
        inc(errors);
        Print([ErrorPrefix, .. message]);
    }

    /// <summary>Reports damage at ESI. Every processor meets the same, and the first one speaks for all.</summary>
    private void ReportDamage(string what, Vendor vendor)
    {
        Label reported = CreateLabel();
        cmp(number, 0);
        jne(reported);
        lea(eax, __[esi - (vendor == Vendor.Intel ? input.IntelStart : input.AmdStart)]);
        Fail($"{what} at offset ", eax, $" of the {vendor.DisplayName} section\n");
        Here(reported);
    }
}

/// <summary>Where the stub finds each vendor's patches.</summary>
internal sealed record StubInput(uint IntelStart, uint IntelEnd, uint AmdStart, uint AmdEnd);
