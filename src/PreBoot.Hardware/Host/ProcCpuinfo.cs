using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>
/// Reads Linux's <c>/proc/cpuinfo</c>: for each processor, a <c>processor</c> line and then <c>key : value</c> lines.
/// </summary>
internal static class ProcCpuinfo
{
    private const uint MaxFamily = 0xF + 0xFF;

    /// <summary>Returns the x86 processors, one at a time. Lines of any other form are passed over.</summary>
    /// <param name="text">The file.</param>
    /// <param name="refuse">Makes the exception for a line number and what is wrong there.</param>
    public static IEnumerable<ObservedProcessor> Parse(string text, Func<int, string, Exception> refuse)
    {
        using var reader = new StringReader(text);
        Block? block = null;
        for (int number = 1; reader.ReadLine() is { } line; number++)
        {
            // Text that was pasted from a web page has no-break spaces.
            if (line.Replace('\u00A0', ' ').Split(':', 2, StringSplitOptions.TrimEntries) is not [string key, string value])
            {
                continue;
            }

            // A title such as "Processor: Xeon" starts no block.
            if (key.Equals("processor", StringComparison.OrdinalIgnoreCase) && value.Length > 0 && value.All(char.IsAsciiDigit))
            {
                if (block is not null)
                {
                    yield return block.ToProcessor();
                }

                block = new Block(number, refuse);
            }

            block?.Add(key, value, number);
        }

        if (block is not null)
        {
            yield return block.ToProcessor();
        }
    }

    /// <summary>Reads a number as the kernel prints it, here and in sysfs: decimal, or hexadecimal after <c>0x</c>.</summary>
    public static uint? ParseNumber(ReadOnlySpan<char> text) =>
        Hex.ParseOrDecimal(text.Trim()) is <= uint.MaxValue and ulong number ? (uint)number : null;

    private sealed class Block(int firstLine, Func<int, string, Exception> refuse)
    {
        private readonly Dictionary<string, (string Value, int Line)> fields = new(StringComparer.OrdinalIgnoreCase);

        public void Add(string key, string value, int line) => fields.TryAdd(key, (value, line));

        public ObservedProcessor ToProcessor() => new(
            Required("processor", int.MaxValue),
            Text("vendor_id")
                ?? throw refuse(firstLine, "This processor has no 'vendor_id' line, so it is cut short or not an x86."),
            CpuSignature.From(Required("cpu family", MaxFamily), Required("model", 0xFF), Required("stepping", 0xF)))
        {
            Brand = Text("model name"),
            Revision = Number("microcode"),
            PackageSize = (int?)Number("siblings", (uint)MachineSpec.MaxProcessors),
            Package = Number("physical id"),
            Core = Number("core id"),
            IsVirtual = $" {Text("flags")} ".Contains(" hypervisor ", StringComparison.OrdinalIgnoreCase),
        };

        private string? Text(string key) => fields.GetValueOrDefault(key).Value;

        private int Required(string key, uint max) =>
            (int)(Number(key, max) ?? throw refuse(firstLine, $"This processor has no '{key}' line."));

        private uint? Number(string key, uint max = uint.MaxValue) =>
            !fields.TryGetValue(key, out (string Value, int Line) found) ? null
            : ParseNumber(found.Value) is { } number && number <= max ? number
            : throw refuse(found.Line, $"'{key}' must be a number from 0 to {max}, not '{found.Value}'.");
    }
}
