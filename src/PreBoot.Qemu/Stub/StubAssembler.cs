using System.Runtime.CompilerServices;
using Iced.Intel;

namespace PreBoot.Qemu;

/// <summary>
/// An assembler in which a C# method is a named 32-bit routine, emitted once, when something first refers to it.
/// </summary>
internal abstract class StubAssembler(uint dataAddress) : LabelAssembler(bitness: 32)
{
    private readonly List<Routine> routines = [];
    private readonly List<(Routine Target, Action<uint> Store)> references = [];

    protected StubData Data { get; } = new(dataAddress);

    /// <summary>Emits a routine and all that it refers to. It comes first in the code.</summary>
    protected StubProgram Link(uint codeAddress, Action entry, [CallerArgumentExpression(nameof(entry))] string name = "")
    {
        Find(entry, name);
        for (int index = 0; index < routines.Count; index++)
        {
            routines[index].Start = Here(routines[index].Start);
            routines[index].Emit();
        }

        (byte[] code, AssemblerResult result) = Encode(codeAddress);
        foreach ((Routine target, Action<uint> store) in references)
        {
            store((uint)result.GetLabelRIP(target.Start));
        }

        return new(Data.ToArray(), code,
            [.. routines.Select(routine => (routine.Name, (uint)result.GetLabelRIP(routine.Start)))]);
    }

    protected void Call(Action routine, [CallerArgumentExpression(nameof(routine))] string name = "") =>
        call(Find(routine, name).Start);

    /// <summary>The label of a routine, to jump to.</summary>
    protected Label To(Action routine, [CallerArgumentExpression(nameof(routine))] string name = "") => Find(routine, name).Start;

    /// <summary>Hands a routine's address, once it is known, to something that writes it into the data.</summary>
    protected void WithAddressOf(
        Action routine, Action<uint> store, [CallerArgumentExpression(nameof(routine))] string name = "") =>
        references.Add((Find(routine, name), store));

    /// <summary>A dword in the data that holds a routine's address.</summary>
    protected AssemblerMemoryOperand PointerTo(Action routine, [CallerArgumentExpression(nameof(routine))] string name = "")
    {
        AssemblerMemoryOperand pointer = Data.Variable();
        WithAddressOf(routine, address => Data.Write((uint)pointer.Displacement, address), name);
        return pointer;
    }

    /// <summary>Leaves a gap, so that what follows shares no page with what went before.</summary>
    protected void SkipPage() => db(new byte[BootImage.PageSize]);

    private Routine Find(Action emit, string name)
    {
        if (routines.Find(routine => routine.Name == name) is not { } found)
        {
            routines.Add(found = new Routine(name, emit) { Start = CreateLabel(name) });
        }

        return found;
    }

    private sealed record Routine(string Name, Action Emit)
    {
        public Label Start { get; set; }
    }
}

/// <summary>An assembled stub, with the address of each routine in ascending order.</summary>
internal sealed record StubProgram(byte[] Data, byte[] Code, IReadOnlyList<(string Name, uint Address)> Routines);
