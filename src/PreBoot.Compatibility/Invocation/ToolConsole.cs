using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Where a tool's results and messages go.</summary>
/// <param name="name">The original's name. Its messages begin with that.</param>
/// <param name="output">Standard output.</param>
/// <param name="errors">Standard error.</param>
internal sealed class ToolConsole(string name, TextWriter output, TextWriter errors)
{
    public string Name => name;

    /// <summary>Below 0 for silence, 0 for errors only, 1 as usual, and more for detail.</summary>
    public int Verbosity { get; set; } = 1;

    /// <summary>Whether a person reads the messages. Scripts get exactly the original's.</summary>
    public Func<bool> IsWatched { get; init; } = () => false;

    /// <summary>
    /// Uses the descriptors as they are: <see cref="Console"/> would first start a thread and set up the terminal.
    /// </summary>
    public static ToolConsole OfProcess(string name) =>
        new(name, WriterOf(1, bufferSize: 4096), WriterOf(2, bufferSize: 256)) { IsWatched = () => Libc.IsTerminal(2) == 1 };

    /// <summary>Writes a line of the result.</summary>
    public void Print(string line) => output.WriteLine(PlainText.Escape(line));

    /// <summary>Writes a line of the result, if the verbosity is at least the level.</summary>
    public void Print(int level, string line)
    {
        if (Verbosity >= level)
        {
            Print(line);
        }
    }

    /// <summary>Writes text that holds nothing of the user's, such as the help.</summary>
    public void PrintText(string text) => output.WriteLine(text);

    /// <summary>Writes a message, if the verbosity is at least the level.</summary>
    public void Say(int level, string message) => WriteMessage(level, $"{name}: {PlainText.Escape(message)}");

    public void Complain(string message) => Say(0, message);

    public void Complain(Finding finding) => WriteMessage(
        0,
        $"{name}: {finding.Severity.Key} {finding.Code}: {PlainText.Escape(finding.Headline)}\n"
        + $"  {PlainText.Escape(finding.Cause)}\n  {PlainText.Escape(finding.Remedy)}");

    public void Complain(PreBootException exception)
    {
        foreach (Finding finding in exception.Findings)
        {
            Complain(finding);
        }
    }

    /// <summary>Writes lines of our own to standard error.</summary>
    public void Advise(string text) => WriteMessage(0, text);

    public void Flush() => output.Flush();

    private static StreamWriter WriterOf(int descriptor, int bufferSize) =>
        new(
            new PosixFile(descriptor) { OutlivesReader = true },
            new UTF8Encoding(encoderShouldEmitUTF8Identifier: false),
            bufferSize);

    private void WriteMessage(int level, string text)
    {
        if (Verbosity >= level)
        {
            // The two streams often share a file, where they should keep their order.
            output.Flush();
            errors.WriteLine(text);
            errors.Flush();
        }
    }
}
