using System.Text;

namespace PreBoot.Hardware;

/// <summary>A line of firmware's debug output, in printable ASCII.</summary>
internal readonly record struct DebugLine(int Processor, VirtualTime Time, string Text);

/// <summary>What firmware has sent to its debug ports. Each processor's text is kept apart, so lines never mix.</summary>
internal sealed class DebugLog(Machine machine)
{
    /// <summary>Of more lines than this, the oldest go: the last ones tell why a boot stopped.</summary>
    public const int MaxLines = 10_000;

    public const int MaxLineLength = 1000;

    private readonly SortedDictionary<int, (VirtualTime Start, StringBuilder Text)> unfinished = [];
    private Queue<DebugLine> lines = [];

    /// <summary>The whole lines in order, then each processor's unfinished one.</summary>
    public IReadOnlyList<DebugLine> Lines =>
        [.. lines, .. unfinished.Select(line => new DebugLine(line.Key, line.Value.Start, line.Value.Text.ToString()))];

    public long DroppedLines { get; private set; }

    /// <summary>Called within the write that ends a line. A fork does not inherit it.</summary>
    public Action<DebugLine>? LineEnded { get; set; }

    public DebugLine? UnfinishedLineOf(Processor cpu) =>
        unfinished.TryGetValue(cpu.Number, out var line) ? new DebugLine(cpu.Number, line.Start, line.Text.ToString()) : null;

    public void Write(Processor cpu, ReadOnlySpan<byte> text)
    {
        foreach (byte character in text)
        {
            Write(cpu, character);
        }
    }

    public void Write(Processor cpu, byte character)
    {
        if (character == '\n')
        {
            EndLine(cpu);
            return;
        }

        if (character is (byte)'\r' or 0)
        {
            return;
        }

        if (!unfinished.TryGetValue(cpu.Number, out var line))
        {
            unfinished[cpu.Number] = line = (machine.Now, new StringBuilder());
        }

        if (line.Text.Append(Printable(character)).Length == MaxLineLength)
        {
            EndLine(cpu);
        }
    }

    /// <summary>A progress code gets a line of its own, even in the middle of another.</summary>
    public void Post(Processor cpu, uint code) => Add(new DebugLine(cpu.Number, machine.Now, $"POST code 0x{code:x2}"));

    public void CopyFrom(DebugLog other)
    {
        (lines, DroppedLines) = (new(other.lines), other.DroppedLines);
        foreach ((int processor, (VirtualTime start, StringBuilder text)) in other.unfinished)
        {
            unfinished[processor] = (start, new StringBuilder().Append(text));
        }
    }

    private static char Printable(byte character) => (char)character switch
    {
        '\t' => ' ',
        >= ' ' and <= '~' => (char)character,
        _ => '?',
    };

    private void EndLine(Processor cpu)
    {
        if (unfinished.Remove(cpu.Number, out var ended))
        {
            Add(new DebugLine(cpu.Number, ended.Start, ended.Text.ToString()));
        }
    }

    private void Add(DebugLine line)
    {
        lines.Enqueue(line);
        if (lines.Count > MaxLines)
        {
            lines.Dequeue();
            DroppedLines++;
        }

        LineEnded?.Invoke(line);
    }
}
