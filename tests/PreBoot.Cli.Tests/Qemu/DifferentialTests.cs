using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>Puts the same cases through the models of Linux and Xen, and through the real kernels.</summary>
[Explicit, Category("Differential")]
public class DifferentialTests
{
    /// <summary>Where the Xen that the model follows is known to differ from 4.17.</summary>
    private static readonly Dictionary<string, string> XenHasChanged = new()
    {
        ["Intel, archive as a numbered module"] = "4.17 takes a numbered module as a bare file only.",
    };

    private static IEnumerable<DifferentialCase> Cases => DifferentialCase.Generate(seed: 1);

    [TestCaseSource(nameof(Cases))]
    public void Linux_6_12_agrees(DifferentialCase given)
    {
        (ToolResult model, ToolResult real) = Run(given, "linux", DebianKernel.Linux612, given.LinuxOptions);

        Assert.That(model.FinalRevisions, Is.EqualTo(real.FinalRevisions), Describe(model, real));
    }

    [TestCaseSource(nameof(Cases))]
    public void Xen_4_17_agrees(DifferentialCase given)
    {
        (ToolResult model, ToolResult real) = Run(given, "xen", DebianKernel.Xen417, given.XenOptions);

        Assert.That(
            model.FinalRevisions,
            XenHasChanged.TryGetValue(given.Name, out string? change)
                ? Is.Not.EqualTo(real.FinalRevisions)
                : Is.EqualTo(real.FinalRevisions),
            change + Describe(model, real));
    }

    private static (ToolResult Model, ToolResult Real) Run(DifferentialCase given, string os, string kernel, string? options)
    {
        using var folder = new TempFolder();
        string[] common =
        [
            folder.Write("machine.toml", given.Machine), "--initrd", folder.Write("initrd", given.Initrd), "--json",
            .. options is null ? [] : (string[])["--append", options],
        ];
        ToolResult real = RunQemu([.. common, "--kernel", kernel]);
        Assert.That(real.Ending, Is.EqualTo("reported"), real.Output);
        return (Tool.PreBoot.Run(["boot", .. common, "--os", os]), real);
    }

    private static string Describe(ToolResult model, ToolResult real) =>
        $"\nmodel: {string.Join(' ', model.FinalRevisions)}"
        + $"\nreal:  {string.Join(' ', real.FinalRevisions)}\n{real.GuestMessages}";
}
