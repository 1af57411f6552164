using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using PreBoot.Images;
using PreBoot.Microcode;
using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>Standard output for results and standard error for messages. Nothing is set up before it is used.</summary>
internal sealed class Terminal
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false);

    private StreamWriter? results;

    /// <summary>Standard output, buffered.</summary>
    public TextWriter Out => results ??= new StreamWriter(Open(1), Utf8, 1 << 14);

    /// <summary>Standard output, for tables and colour. Pass users' text through <see cref="Literal"/>.</summary>
    public MarkupWriter Results => field ??= new(Out, IsStyled(Console.IsOutputRedirected));

    /// <summary>Standard error, for colour and progress.</summary>
    public MarkupWriter Messages => field ??= new(Error, ShowsProgress);

    public static bool ShowsProgress => IsStyled(Console.IsErrorRedirected);

    private TextWriter Error => field ??= new StreamWriter(Open(2), Utf8) { AutoFlush = true };

    /// <summary>Markup that shows a text as it is.</summary>
    public static string Literal(string text) => Markup.Escape(PlainText.Escape(text));

    /// <summary>Writes one line to standard error.</summary>
    public void Say(string message) => Error.WriteLine(PlainText.Escape(message));

    /// <summary>Writes findings to standard error.</summary>
    public void Report(IEnumerable<Finding> findings)
    {
        foreach (Finding finding in findings)
        {
            FindingView.Write(Messages, finding);
        }
    }

    /// <summary>Writes one JSON document to standard output.</summary>
    public void WriteJson<T>(T document, JsonTypeInfo<T> type) => Out.WriteLine(JsonSerializer.Serialize(document, type));

    public void Flush() => results?.Flush();

    private static bool IsStyled(bool isRedirected) =>
        !isRedirected && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    // Console's own streams would first start a thread and set up the terminal.
    private static Stream Open(int descriptor) =>
        OperatingSystem.IsLinux() ? new PosixFile(descriptor) { OutlivesReader = true }
        : descriptor == 1 ? Console.OpenStandardOutput()
        : Console.OpenStandardError();
}
