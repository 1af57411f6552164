namespace PreBoot.Qemu;

/// <summary>What QEMU wrote to standard error, without its warnings.</summary>
internal sealed record QemuErrors(IReadOnlyList<string> Lines)
{
    private const int MaxLines = 16, MaxLineLength = 1024;

    /// <summary>A signal that QEMU can catch leaves status 0, and only this message.</summary>
    public bool TellOfSignal => Lines.Any(line => line.Contains("terminating on signal", StringComparison.Ordinal));

    /// <summary>
    /// QEMU signs what it gives up for with the name that it was started by. Hints and the chatter of devices come unsigned.
    /// </summary>
    public bool HaveComplaintOf(string programName) => Lines.Select(line => line.Split(' ')[0]).Any(signature =>
        signature.Contains("qemu", StringComparison.OrdinalIgnoreCase)
        || signature.StartsWith($"{programName}:", StringComparison.Ordinal));

    /// <summary>
    /// Drains the pipe, so that QEMU never blocks on it. It keeps the last lines, since those say why QEMU ended, and any amount
    /// may come before them: some warnings are given once for each processor.
    /// </summary>
    public static async Task<QemuErrors> ReadAsync(TextReader reader)
    {
        Queue<string> kept = [];
        while (await reader.ReadLineAsync() is { } line)
        {
            if (IsWarning(line))
            {
                continue;
            }

            kept.Enqueue(line[..Math.Min(line.Length, MaxLineLength)]);
            if (kept.Count > MaxLines)
            {
                kept.Dequeue();
            }
        }

        return new QemuErrors([.. kept]);
    }

    public override string ToString() => string.Join(' ', Lines);

    // Only a warning's first line is marked as such. The rest are indented, but for the hint about AMD's threads.
    private static bool IsWarning(string line) =>
        line.Length == 0
        || char.IsWhiteSpace(line[0])
        || line.Contains("warning: ", StringComparison.OrdinalIgnoreCase)
        || line.Contains("topoext", StringComparison.Ordinal);
}
