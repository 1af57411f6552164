using System.Security.Cryptography;
using System.Text.RegularExpressions;

namespace PreBoot.Compatibility.Tests;

/// <summary>Runs one command line through Debian's <c>iucode_tool</c> and through ours, in the same folders.</summary>
internal sealed partial class Differential : IDisposable
{
    private const int LastOrdinaryStatus = 128;

    private readonly Tool original = Tool.Require("iucode_tool", "iucode-tool") with { Deadline = TimeSpan.FromSeconds(30) };

    public TempFolder Folder { get; } = new();

    /// <summary>
    /// The folder for outputs. Each of the two runs finds it empty, but for what <see cref="Prepare"/> puts there.
    /// </summary>
    public string Out => Folder.PathOf("out");

    public Action Prepare { get; set; } = () => { };

    /// <summary>With loose dates the original may list a patch and then forget it, and so leave out a warning or crash.</summary>
    public bool ExcusesLooseDates { get; set; }

    /// <summary>Asserts equal exit statuses, listings, messages and files, and returns the original's result.</summary>
    /// <param name="line">Words between blanks. A tilde is a blank inside a word, and <c>{name}</c> is a path.</param>
    public ToolResult Compare(string line)
    {
        string[] arguments = [.. line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(Expand)];
        Assert.That(
            arguments,
            Has.None.Match("^(-[a-zA-Z]*[kK]|--k[a-z]*|--write-f[a-z]*)$"),
            "-k and -K need a temporary path.");

        (ToolResult expected, string[] expectedFiles) = Observe(() => original.Run(arguments));
        (ToolResult actual, string[] actualFiles) = Observe(() => Invoke.Iucode(arguments));
        if (ExcusesLooseDates && expected.Status > LastOrdinaryStatus)
        {
            Assert.That(actual.Status, Is.Zero.Or.EqualTo(IucodeTool.Failure), line);
            return expected;
        }

        using (Assert.EnterMultipleScope())
        {
            Assert.That(actual.Status, Is.EqualTo(expected.Status), line);
            Assert.That(actual.Output, Is.EqualTo(expected.Output), line);
            Assert.That(actualFiles, Is.EqualTo(expectedFiles), line);
            Assert.That(MessagesOf(actual), Is.EqualTo(MessagesOf(expected)), line);
        }

        return expected;
    }

    public void Dispose() => Folder.Dispose();

    private static string Describe(FileSystemInfo entry) =>
        $"{entry.FullName} " + (entry.LinkTarget ?? (entry is FileInfo
            ? $"{entry.UnixFileMode} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(entry.FullName)))}"
            : "folder"));

    [GeneratedRegex(@"\{(.*?)\}")]
    private static partial Regex Placeholder();

    private string MessagesOf(ToolResult result) => string.Join(
        '\n',
        result.Errors.Replace(original.Path, "iucode_tool", StringComparison.Ordinal).Split('\n')
            .Where(line => !(ExcusesLooseDates && line.Contains("cannot downgrade", StringComparison.Ordinal))));

    private string Expand(string word) => Placeholder().Replace(word.Replace('~', ' '), match => match.Groups[1].Value switch
    {
        "new" => Corpus.NewerIntelRelease,
        "old" => Corpus.OlderIntelRelease,
        "corpus" => Corpus.PathOf("."),
        "" => "",
        string name => Folder.PathOf(name),
    });

    private (ToolResult Result, string[] Files) Observe(Func<ToolResult> run)
    {
        DirectoryInfo folder = Directory.CreateDirectory(Out);
        try
        {
            Prepare();
            ToolResult result = run();
            FileSystemInfo[] entries = folder.GetFileSystemInfos("*", SearchOption.AllDirectories);
            return (result, [.. entries.Select(Describe).Order(StringComparer.Ordinal)]);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
