using PreBoot.Microcode;

namespace PreBoot.X86;

/// <summary>An image in memory.</summary>
internal sealed record CodeModule(string Name, ulong Address, ulong Size)
{
    /// <summary>Gets an offset in the image, and gives the function that it lies in and the offset within that.</summary>
    public Func<uint, (string Name, uint Offset)?>? FindFunction { get; init; }
}

/// <summary>Puts names to addresses.</summary>
internal sealed class CodeMap(HostCalls services)
{
    private const int MaxFramesShown = 12;

    private readonly List<CodeModule> modules = [];

    /// <summary>Enters an image. It hides any earlier one at the same place.</summary>
    public void Add(CodeModule module) => modules.Add(module);

    public CodeModule? Find(ulong address)
    {
        for (int index = modules.Count - 1; index >= 0; index--)
        {
            if (address - modules[index].Address < modules[index].Size)
            {
                return modules[index];
            }
        }

        return null;
    }

    /// <summary>The module of the innermost place on a call stack that has one. Start-up code that was copied has none.</summary>
    public CodeModule? FindInnermost(Core cpu) => CallsOf(cpu).Select(Find).FirstOrDefault(module => module is not null);

    /// <summary>Whether a processor is in a function, or in one that this has called, as far as symbols tell.</summary>
    public bool IsWithin(Core cpu, string function)
    {
        Place place = Place.Of(cpu);
        return FunctionAt(place.Address)?.Name == function || FunctionAt(place.Caller - 1)?.Name == function;
    }

    /// <summary>"CpuMpPei+0x1f30 (MicrocodeDetect+0x42)", or as much of that as is known.</summary>
    public string Describe(ulong address) => Describe(address, isReturn: false);

    public string Describe(Place place) => place.Caller == 0 || HostCalls.Holds(place.Caller)
        ? Describe(place.Address)
        : $"{Describe(place.Address)}, called from {Describe(place.Caller, isReturn: true)}";

    /// <summary>The module and offset of a global variable, or else its address.</summary>
    public string DescribeData(ulong address) =>
        Find(address) is { } module ? $"{module.Name}+{Hex.Number(address - module.Address)}" : Hex.Number(address);

    /// <summary>Where a processor is, and the calls that led there.</summary>
    public string DescribeCalls(Core cpu)
    {
        List<ulong> calls = [.. CallsOf(cpu)];
        if (calls.Count == 0)
        {
            return "its first instruction";
        }

        List<string> places = [.. calls.Take(MaxFramesShown).Select(call => Describe(call, call != cpu.InstructionAddress))];
        string callers = places.Count > 1 ? ", called from " + string.Join(", from ", places.Skip(1)) : "";
        string rest = calls.Count > places.Count ? $", and {Plural.Of(calls.Count - places.Count, "call")} more" : "";
        return places[0] + callers + rest;
    }

    public void CopyFrom(CodeMap other) => modules.AddRange(other.modules);

    private (string Name, uint Offset)? FunctionAt(ulong address) =>
        Find(address) is { } module ? module.FindFunction?.Invoke((uint)(address - module.Address)) : null;

    private IEnumerable<ulong> CallsOf(Core cpu)
    {
        GuestStack.Frame[] frames = cpu.Stack is { } stack ? stack.Frames.ToArray() : [];
        return frames.Select(frame => frame.ReturnAddress)
            .Append(cpu.InstructionAddress)
            .Reverse()
            .Where(address => address != 0 && (!HostCalls.Holds(address) || services.Find(address) is not null));
    }

    private string Describe(ulong address, bool isReturn)
    {
        if (HostCalls.Holds(address) && services.Find(address) is { } service)
        {
            return service.Name;
        }

        // A call that never returns may be the last instruction of its function.
        uint back = isReturn ? 1u : 0;
        return FunctionAt(address - back) is (string name, uint offset)
            ? $"{DescribeData(address)} ({name}+{Hex.Number(offset + back)})"
            : DescribeData(address);
    }
}
