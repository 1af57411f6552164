using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>C# code that machine code can call. Its result goes to RAX, or to EDX:EAX.</summary>
internal delegate ValueTask<ulong> GuestService(GuestCall call);

/// <summary>What machine code returned: RAX, or EDX:EAX. If it switched the BSP, the caller is on another processor.</summary>
internal readonly record struct GuestReturn(ulong Value, Processor Processor);

/// <summary>A call from machine code. Read its arguments before anything else runs on the processor.</summary>
internal readonly struct GuestCall(Core cpu)
{
    public Processor Processor => cpu.Processor;

    public int Bitness => cpu.Bitness;

    public ulong ReturnAddress => Processor.Machine.Memory.ReadValue(cpu.StackAddress, Bitness / 8);

    /// <summary>A natural word of the arguments. On IA32, a 64-bit argument takes two.</summary>
    public ulong this[int slot] => CallingConvention.Argument(cpu, slot);
}

/// <summary>The addresses that stand for C# code. They lie where memory is never allocated.</summary>
internal sealed class HostCalls
{
    /// <summary>Where machine code returns to when C# has called it.</summary>
    public const ulong ReturnAddress = 0xF0_0000;

    private const ulong Size = 0x10_0000;
    private const ulong Stride = 16;

    private readonly List<(string Name, GuestService Run)> services = [];

    public static bool Holds(ulong address) => address - ReturnAddress < Size;

    public ulong Add(string name, GuestService service)
    {
        services.Add((name, service));
        ulong address = ReturnAddress + ((ulong)services.Count * Stride);
        return Holds(address) ? address : throw new InvalidOperationException("There are no more addresses for services.");
    }

    public (string Name, GuestService Run)? Find(ulong address)
    {
        (ulong number, ulong rest) = Math.DivRem(address - ReturnAddress, Stride);
        return rest == 0 && number - 1 < (ulong)services.Count ? services[(int)number - 1] : null;
    }

    public void CopyFrom(HostCalls other) => services.AddRange(other.services);
}
