using System.Text;
using System.Text.RegularExpressions;

namespace PreBoot.Qemu;

/// <summary>Follows the file that QEMU writes the guest's serial port to.</summary>
internal sealed partial class SerialLog(ScratchFile file)
{
    public const int MaxSize = 64 << 20;

    /// <summary>A longer line is taken in pieces.</summary>
    private const int MaxLineLength = 1 << 14;

    private byte[] bytes = new byte[1 << 16];
    private int lineStart;

    /// <summary>What has been taken as lines, and after <see cref="TakeRest"/> all that was fetched.</summary>
    public ReadOnlyMemory<byte> Taken => bytes.AsMemory(0, lineStart);

    /// <summary>All that has been fetched.</summary>
    public ReadOnlyMemory<byte> Fetched => bytes.AsMemory(0, Length);

    /// <summary>How much has been fetched.</summary>
    public int Length { get; private set; }

    public bool IsFull => Length == MaxSize;

    /// <summary>The text after the last line end, such as a prompt.</summary>
    public string UnfinishedLine => Decode(bytes.AsSpan(lineStart..Length));

    /// <summary>Fetches what has been written since the last call.</summary>
    public void Fetch()
    {
        while (!IsFull && file.Read(bytes.AsSpan(Length), Length) is > 0 and int count)
        {
            Length += count;
            if (Length == bytes.Length && !IsFull)
            {
                Array.Resize(ref bytes, 2 * Length);
            }
        }
    }

    /// <summary>The next whole line, or null if there is none yet.</summary>
    public string? TakeLine()
    {
        ReadOnlySpan<byte> window = bytes.AsSpan(lineStart, Math.Min(Length - lineStart, MaxLineLength));
        int lineLength = window.IndexOf((byte)'\n') is >= 0 and int end
            ? end + 1
            : window.Length == MaxLineLength ? MaxLineLength : 0;
        return lineLength == 0 ? null : Take(lineLength);
    }

    /// <summary>Takes the unfinished line as it is.</summary>
    public string TakeRest() => Take(Length - lineStart);

    // UEFI and boot loaders draw with a terminal's control sequences.
    private static string Decode(ReadOnlySpan<byte> line) =>
        ControlSequence().Replace(Encoding.UTF8.GetString(line), "").Trim('\r', '\n');

    [GeneratedRegex(@"\e\[[0-?]*[@-~]")]
    private static partial Regex ControlSequence();

    private string Take(int count)
    {
        string line = Decode(bytes.AsSpan(lineStart, count));
        lineStart += count;
        return line;
    }
}
