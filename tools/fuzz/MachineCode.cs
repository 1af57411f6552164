using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.X86;

namespace PreBoot.Fuzz;

/// <summary>Runs an input as machine code: in 32-bit or 64-bit mode on the BSP, and from real mode on an AP.</summary>
internal static class MachineCode
{
    private const ulong Memory = 0x1000;
    private const long MemorySize = 0x7_F000;
    private const ulong StackSize = 0x1_0000;

    private static readonly MachineSpec Spec = new("two", Vendor.Intel, [new PackageSpec(0x506e3, 0xc2, 1, 2)]);

    public static IReadOnlyList<Finding> Run(byte[] code, int bitness)
    {
        var machine = new Machine(Spec, new Schedule((ulong)code.Length));
        machine.Memory.AllocateAt(Memory, MemorySize, MemoryKind.BootServices, "code");
        machine.Memory.Write(Memory, code);
        var interpreter = Interpreter.Of(machine);
        interpreter.InstructionLimit = 50_000;
        interpreter.Prepare(machine.Bsp, bitness, Memory + MemorySize - StackSize, StackSize, codeSelector: 8, dataSelector: 16);

        // Registers that point into memory let random code get further than its first access.
        CpuState bsp = interpreter.StateOf(machine.Bsp);
        for (int slot = 0; slot < Slot.Zero; slot++)
        {
            bsp.Registers[slot] = slot == Slot.Rsp ? bsp.Rsp : Memory * (ulong)(slot + 1);
        }

        machine.Run(machine.Bsp, "input", async cpu =>
        {
            interpreter.Startup(cpu, machine.Processors[1], (byte)(Memory / PhysicalMemory.PageSize));
            await interpreter.CallAsync(cpu, Memory);
        });
        return machine.Findings;
    }
}
