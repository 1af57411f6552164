using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

/// <summary>A machine whose BSP is ready for machine code, with what its APs need to get from real mode to the BSP's.</summary>
internal sealed class Rig
{
    public const int ApStackSize = 0x1000;
    public const uint GdtPointer = 0x9880;

    private const uint StartupPage = 0x9000, Gdt = 0x9800, NextApStack = 0x9890, ApEntry = 0x98A0, Pml4 = 0xA000, Pdpt = 0xB000;
    private const ushort Code32 = 0x08, Data32 = 0x10, Code64 = 0x18;
    private const uint InterruptCommandLow = 0xFEE0_0300, InitAllButSelf = 0xC_4500, StartupAllButSelf = 0xC_4600;

    public Rig(int bitness = 32, int processors = 1, ulong seed = 0)
    {
        Bitness = bitness;
        var spec = new MachineSpec("rig", Vendor.Intel, [new PackageSpec(0x506e3, 0xc2, processors, 1)]);
        Machine = new Machine(spec, new Schedule(seed));
        Machine.Memory.AllocateAt(StartupPage, 3 * PhysicalMemory.PageSize, MemoryKind.BootServices, "start-up code");
        MemoryRegion stack = Allocate(0x8000, "stack");
        ApStacks = (uint)Allocate(processors * ApStackSize, "AP stacks").Address;
        Data = (uint)Allocate(0x4000, "data").Address;
        Interpreter.Prepare(Machine.Bsp, bitness, stack.Address, (ulong)stack.Size, bitness == 64 ? Code64 : Code32, Data32);
        WriteStartupCode();
    }

    public int Bitness { get; }

    public Machine Machine { get; }

    public Interpreter Interpreter => Interpreter.Of(Machine);

    public uint ApStacks { get; }

    /// <summary>16 KiB of zeros.</summary>
    public uint Data { get; }

    public IEnumerable<string> Codes => Machine.Findings.Select(finding => finding.Code);

    public static byte[] Assemble(int bitness, ulong address, Action<Assembler> write)
    {
        var assembler = new Assembler(bitness);
        write(assembler);
        using var stream = new MemoryStream();
        assembler.Assemble(new StreamCodeWriter(stream), address);
        return stream.ToArray();
    }

    public static byte[] Bytes(string hex) => Convert.FromHexString(hex.Replace(" ", "", StringComparison.Ordinal));

    /// <summary>Writes a loop around a body, which ends with the jump back to the label that it is given.</summary>
    public static void Loop(Assembler asm, Action<Label> body)
    {
        Label again = asm.CreateLabel();
        asm.Label(ref again);
        body(again);
    }

    public static void WaitFor(Assembler asm, uint address, int value, bool pauses = true) => Loop(asm, again =>
    {
        asm.nop();
        if (pauses)
        {
            asm.pause();
        }

        asm.cmp(__dword_ptr[address], value);
        asm.jne(again);
    });

    /// <summary>Waits for some microseconds by the TSC, which counts 2,400 in each.</summary>
    public static void Delay(Assembler asm, int microseconds)
    {
        asm.rdtsc();
        asm.mov(esi, eax);
        Loop(asm, again =>
        {
            asm.rdtsc();
            asm.sub(eax, esi);
            asm.cmp(eax, microseconds * 2400);
            asm.jb(again);
        });
    }

    public static void SendIpi(Assembler asm, uint command)
    {
        asm.mov(eax, InterruptCommandLow);
        asm.mov(__dword_ptr[eax], command);
    }

    public static void SendInit(Assembler asm) => SendIpi(asm, InitAllButSelf);

    /// <summary>Makes every AP call a function on a stack of its own, and then halt.</summary>
    public void StartAps(Assembler asm, ulong function)
    {
        SendInit(asm);
        asm.mov(__dword_ptr[NextApStack], ApStacks + ApStackSize);
        asm.mov(__dword_ptr[ApEntry], (uint)function);
        SendIpi(asm, StartupAllButSelf | StartupPage >> 12);
    }

    /// <summary>Loads a module that is one function, which returns at its end.</summary>
    public ulong Add(string name, Action<Assembler> write)
    {
        MemoryRegion image = Allocate(PhysicalMemory.PageSize, name);
        Machine.Memory.Write(image.Address, Assemble(Bitness, image.Address, asm =>
        {
            write(asm);
            asm.ret();
        }));
        Interpreter.Code.Add(
            new CodeModule(name, image.Address, (ulong)image.Size) { FindFunction = offset => ($"{name}Main", offset) });
        return image.Address;
    }

    /// <summary>Runs a function on the BSP, and gives the low half of its result, or null if it did not return.</summary>
    public uint? Run(Action<Assembler> write) => Run(Machine, Add("Test", write));

    public static uint? Run(Machine machine, ulong function, params ulong[] arguments)
    {
        uint? result = null;
        machine.Run(machine.Bsp, "test", async cpu =>
            result = (uint)(await Interpreter.Of(machine).CallAsync(cpu, function, arguments)).Value);
        return result;
    }

    public uint Read(uint address) => (uint)Machine.Memory.ReadValue(address, sizeof(uint));

    public MemoryRegion Allocate(long size, string owner) => Machine.Memory.Allocate(size, MemoryKind.BootServices, owner)!;

    private static void JumpFar(Assembler asm, ushort selector, uint offset) =>
        asm.AddInstruction(Instruction.CreateBranch(Code.Jmp_ptr1632, selector, offset));

    private void WriteStartupCode()
    {
        const uint Protected = StartupPage + 0x100, Flat = StartupPage + 0x200;
        PhysicalMemory memory = Machine.Memory;
        memory.WriteValue(Gdt + Code32, 8, 0x00CF_9B00_0000_FFFF);
        memory.WriteValue(Gdt + Data32, 8, 0x00CF_9300_0000_FFFF);
        memory.WriteValue(Gdt + Code64, 8, 0x00AF_9B00_0000_FFFF);
        memory.WriteValue(GdtPointer, 8, (Gdt << 16) | 0x1F);
        memory.WriteValue(Pml4, 8, Pdpt | 0x03);
        memory.WriteValue(Pdpt, 8, 0x83);
        memory.Write(StartupPage, Assemble(16, 0, asm =>
        {
            asm.mov(ax, cs);
            asm.mov(ds, ax);
            asm.mov(si, (ushort)(GdtPointer - StartupPage));
            asm.lgdt(__[si]);
            asm.mov(eax, cr0);
            asm.or(al, 1);
            asm.mov(cr0, eax);
            JumpFar(asm, Code32, Protected);
        }));
        memory.Write(Protected, Assemble(32, Protected, asm =>
        {
            asm.mov(ax, Data32);
            asm.mov(ds, ax);
            asm.mov(es, ax);
            asm.mov(ss, ax);
            if (Bitness == 64)
            {
                EnableLongMode(asm);
            }

            JumpFar(asm, Bitness == 64 ? Code64 : Code32, Flat);
        }));
        memory.Write(Flat, Assemble(Bitness, Flat, asm =>
        {
            asm.mov(eax, ApStackSize);
            asm.@lock.xadd(__dword_ptr[NextApStack], eax);
            asm.mov(esp, eax);
            asm.mov(eax, __dword_ptr[ApEntry]);
            asm.db(0xFF, 0xD0); // call eax, or rax
            asm.cli();
            asm.hlt();
        }));
    }

    private static void EnableLongMode(Assembler asm)
    {
        asm.mov(eax, Pml4);
        asm.mov(cr3, eax);
        asm.mov(eax, cr4);
        asm.bts(eax, 5);
        asm.mov(cr4, eax);
        asm.mov(ecx, 0xC000_0080);
        asm.rdmsr();
        asm.bts(eax, 8);
        asm.wrmsr();
        asm.mov(eax, cr0);
        asm.bts(eax, 31);
        asm.mov(cr0, eax);
    }
}
