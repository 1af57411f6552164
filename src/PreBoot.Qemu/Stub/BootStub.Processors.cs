using Iced.Intel;
using PreBoot.Hardware;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

// Getting each processor into protected mode, and giving each its turn.
internal sealed partial class BootStub
{
    private const int ApicIdCount = 256;
    private const uint Nobody = uint.MaxValue;

    private const ushort CodeSelector = 0x08;
    private const ushort DataSelector = 0x10;
    private const int GeneralProtectionVector = 13;

    // Conventional memory that neither the BIOS nor QEMU's Multiboot loader needs any more.
    private const uint TrampolinePage = 0x10000;
    private const uint BspStackTop = 0x20000;
    private const uint ApStackTop = 0x30000;

    private const int TrampolineSize = 64;
    private const int GdtRegisterOffset = TrampolineSize - 8;

    private const uint ApicCommandLow = 0xFEE00300;
    private const uint ApicCommandHigh = 0xFEE00310;
    private const uint InitIpi = 0x4500;
    private const uint StartupIpi = 0x4600 | (TrampolinePage >> 12);
    private const uint ToAllOthers = 3 << 18;

    // QEMU's firmware configuration device.
    private const ushort ConfigSelectorPort = 0x510;
    private const ushort ConfigDataPort = 0x511;
    private const ushort ConfigProcessorCount = 5;

    /// <summary>The address of a bit for each APIC id.</summary>
    private readonly uint present;
    private readonly uint trampoline;
    private readonly AssemblerMemoryOperand answered;

    /// <summary>The APIC id of the AP that is to run <see cref="procedure"/>. It hands the turn back when it is done.</summary>
    private readonly AssemblerMemoryOperand turn;
    private readonly AssemblerMemoryOperand procedure;

    private void Start()
    {
        // Null, then flat 32-bit code and data. Multiboot promises flat segments, but no table that describes them.
        uint table = Data.Table(0, 0, 0x0000FFFF, 0x00CF9B00, 0x0000FFFF, 0x00CF9300);
        WriteTableRegister(trampoline + GdtRegisterOffset, table, size: 3 * 8);
        uint farPointer = Data.Table(0, CodeSelector);
        WithAddressOf(EnterBsp, address => Data.Write(farPointer, address));

        lgdt(__[trampoline + GdtRegisterOffset]);
        jmp(__fword_ptr[farPointer]);
    }

    private void EnterBsp()
    {
        LoadDataSegments();
        mov(esp, BspStackTop);
        cld();
        Call(CatchFaults);
        jmp(To(Main));
    }

    /// <summary>The real-mode code at which a startup IPI lands.</summary>
    private void WriteTrampoline(uint protectedModeEntry)
    {
        // Protection on, and the caches too, which INIT leaves off.
        const uint Control = 0x11;

        var realMode = new Assembler(bitness: 16);
        realMode.lgdt(__.cs[GdtRegisterOffset]);
        realMode.mov(eax, Control);
        realMode.mov(cr0, eax);
        realMode.AddInstruction(Instruction.CreateBranch(Code.Jmp_ptr1632, CodeSelector, protectedModeEntry));

        using var code = new MemoryStream();
        realMode.Assemble(new StreamCodeWriter(code), rip: 0);
        code.ToArray().CopyTo(Data.From(trampoline)[..GdtRegisterOffset]);
    }

    /// <summary>
    /// An AP's APIC id tells it whether it is its turn. If not, it is the roll call, in which none has a stack.
    /// </summary>
    private void EnterAp()
    {
        Label myTurn = CreateLabel();
        LoadDataSegments();
        mov(eax, 1);
        cpuid();
        shr(ebx, 24);
        cmp(ebx, turn);
        je(myTurn);
        @lock.bts(__dword_ptr[present], ebx);
        @lock.inc(answered);
        jmp(To(Halt));

        Here(myTurn);
        mov(esp, ApStackTop);
        Call(CatchFaults);
        call(procedure);
        mov(turn, Nobody);
        jmp(To(Halt));
    }

    /// <summary>Wakes all APs, and waits until as many have marked themselves present as QEMU says there are.</summary>
    private void CallTheRoll()
    {
        WithAddressOf(EnterAp, WriteTrampoline);
        mov(esi, trampoline);
        mov(edi, TrampolinePage);
        mov(ecx, TrampolineSize);
        rep.movsb();
        mov(__dword_ptr[ApicCommandLow], ToAllOthers | InitIpi);
        mov(__dword_ptr[ApicCommandLow], ToAllOthers | StartupIpi);

        mov(dx, ConfigSelectorPort);
        mov(ax, ConfigProcessorCount);
        @out(dx, ax);
        mov(dx, ConfigDataPort);
        @in(al, dx);
        movzx(eax, al);
        dec(eax);
        WaitUntilEax(answered);
        ret();
    }

    /// <summary>Runs the routine at EAX on the BSP, then on each AP in the order of their APIC ids.</summary>
    private void RunOnEachProcessor()
    {
        Label next = CreateLabel();
        mov(procedure, eax);
        mov(number, 0);
        call(eax);
        mov(ebx, 0);

        Label each = Here();
        bt(__dword_ptr[present], ebx);
        jnc(next);
        inc(number);
        Call(RunOnAp);
        Here(next);
        inc(ebx);
        cmp(ebx, ApicIdCount);
        jb(each);
        ret();
    }

    /// <summary>Gives the turn to the AP whose APIC id is in EBX, and waits for it. INIT keeps microcode. Keeps EBX.</summary>
    private void RunOnAp()
    {
        mov(turn, ebx);
        mov(eax, ebx);
        shl(eax, 24);
        mov(__dword_ptr[ApicCommandHigh], eax);
        mov(__dword_ptr[ApicCommandLow], InitIpi);
        mov(__dword_ptr[ApicCommandLow], StartupIpi);
        mov(eax, Nobody);
        WaitUntilEax(turn);
        ret();
    }

    /// <summary>Installs the one handler. Any other exception is a triple fault, which ends QEMU.</summary>
    private void CatchFaults()
    {
        const uint PresentInterruptGate = 0x8E00;
        const int TableSize = (GeneralProtectionVector + 1) * 8;

        uint table = Data.Reserve(TableSize), register = Data.Reserve(6);
        WriteTableRegister(register, table, TableSize);
        WithAddressOf(SkipRefusedLoad, handler => Data.Write(
            table + (GeneralProtectionVector * 8),
            ((uint)CodeSelector << 16) | (handler & 0xFFFF),
            (handler & 0xFFFF0000) | PresentInterruptGate));
        lidt(__[register]);
        ret();
    }

    /// <summary>An AMD processor may refuse a patch with #GP. Carries on after the WRMSR, and lets the revision tell.</summary>
    private void SkipRefusedLoad()
    {
        const int WrmsrLength = 2;

        Label unexpected = CreateLabel();
        add(esp, 4);
        cmp(ecx, Msr.AmdPatchLoader.Index);
        jne(unexpected);
        add(__dword_ptr[esp], WrmsrLength);
        iretd();

        Here(unexpected);
        pop(eax);
        Fail("general protection fault at ", eax, "\n");
        Exit(DebugExit.Fail);
    }

    private void Halt()
    {
        Label again = Here();
        hlt();
        jmp(again);
    }

    private void LoadDataSegments()
    {
        mov(ax, DataSelector);
        mov(ds, ax);
        mov(es, ax);
        mov(ss, ax);
    }

    private void WaitUntilEax(AssemblerMemoryOperand variable)
    {
        Label again = Here();
        pause();
        cmp(eax, variable);
        jne(again);
    }

    /// <summary>Writes what LGDT and LIDT take: a 16-bit limit, then the address.</summary>
    private void WriteTableRegister(uint register, uint table, uint size) =>
        Data.Write(register, (table << 16) | (size - 1), table >> 16);
}
