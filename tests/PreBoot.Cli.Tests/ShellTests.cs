using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary>Surroundings that only a shell can set up.</summary>
public class ShellTests
{
    [TestCase("""preboot boot desktop >/dev/full 2>&1""", 2)]
    [TestCase("""preboot boot desktop 2>/dev/full""", 0)]
    [TestCase("""preboot list nonesuch 2>/dev/full""", 2)]
    [TestCase("""preboot export in --format bin -o out 2>/dev/full && cmp in/patch out""", 0)]
    [TestCase("""preboot iucode-tool -w out in 2>/dev/full && cmp in/patch out""", 0)]
    public void A_full_disk_under_standard_error_loses_only_the_messages(string script, int status) =>
        Assert.That(Run(script).Status, Is.EqualTo(status));

    [Test]
    public void A_file_whose_name_is_not_UTF_8_is_not_dropped_in_silence()
    {
        ToolResult result = Run("""cp in/patch in/$'caf\xe9'; preboot verify in --strict; status=$?; rm in/caf*; exit $status""");

        Assert.That(result.Status, Is.EqualTo(1));
        Assert.That(result.Output, Does.Contain("its name is not UTF-8"));
    }

    private static ToolResult Run(string script)
    {
        using var folder = new TempFolder();
        folder.Write("in/patch", new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.Span);
        return Shell.Run(folder, script);
    }
}
