namespace PreBoot.X86;

/// <summary>cdecl in 32-bit mode and Microsoft's convention in 64-bit mode (UEFI 2.10, sections 2.3.2 and 2.3.4).</summary>
internal static class CallingConvention
{
    private const ulong StackAlignment = 16;

    // RCX, RDX, R8 and R9. The caller leaves room for these on the stack too.
    private static readonly int[] ArgumentSlots = [Slot.Rcx, Slot.Rdx, 8, 9];

    /// <summary>Passes arguments, and calls a function that will return to C#.</summary>
    public static void Enter(Core cpu, ulong function, ReadOnlySpan<ulong> arguments)
    {
        int size = cpu.Bitness / 8;
        int inRegisters = cpu.Bitness == 64 ? ArgumentSlots.Length : 0;
        int slots = Math.Max(arguments.Length, inRegisters);
        cpu.StackPointer -= (cpu.StackPointer - (ulong)(slots * size)) % StackAlignment;
        for (int slot = slots - 1; slot >= 0; slot--)
        {
            ulong argument = slot < arguments.Length ? arguments[slot] : 0;
            cpu.Push(argument, size);
            if (slot < inRegisters)
            {
                cpu.Registers[ArgumentSlots[slot]] = argument;
            }
        }

        cpu.Rip = HostCalls.ReturnAddress;
        cpu.Call(function & Operand.MaskOf(size), size);
    }

    /// <summary>An argument, as the first instruction of a function sees it.</summary>
    public static ulong Argument(Core cpu, int slot)
    {
        int size = cpu.Bitness / 8;
        return cpu.Bitness == 64 && slot < ArgumentSlots.Length
            ? cpu.Registers[ArgumentSlots[slot]]
            : cpu.Processor.Machine.Memory.ReadValue(cpu.StackAddress + (ulong)((slot + 1) * size), size);
    }

    public static ulong Result(Core cpu) => cpu.Bitness == 64 ? cpu.Registers[Slot.Rax] : cpu.EdxEax;

    /// <summary>Returns from a function that C# stood for.</summary>
    public static void Leave(Core cpu, ulong result)
    {
        if (cpu.Bitness == 64)
        {
            cpu.Registers[Slot.Rax] = result;
        }
        else
        {
            cpu.EdxEax = result;
        }

        cpu.Return(cpu.Bitness / 8, argumentBytes: 0);
    }
}
