using System.CommandLine;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Packaging;

namespace PreBoot.Cli;

internal sealed class VerifyCommand : PackagingCommand
{
    private readonly Argument<string[]> paths = NewPaths();
    private readonly Option<string> kernel = KernelOptions.NewKernelOption();
    private readonly Option<bool> strict = NewFlag("--strict", "Fail on warnings too.");
    private readonly Option<bool> json = NewJsonFlag();

    public VerifyCommand(Terminal terminal)
        : base(
            terminal,
            "verify",
            "Name every defect: damaged patches, stray bytes, microcode that a kernel would miss, stale FIT entries.",
            new("Check that a kernel will find an initrd's microcode", "preboot verify /boot/initrd.img"),
            new("Check it for the kernel that will boot it", "preboot verify /boot/initrd.img --kernel /boot/vmlinuz"),
            new("Check a flash image in CI", "preboot verify coreboot.rom --strict"))
    {
        Add(paths);
        Add(kernel);
        Add(strict);
        Add(json);
    }

    protected override int Run(ParseResult parsed)
    {
        KernelBuild? build = parsed.GetValue(kernel) is { } file ? KernelBuild.Read(file) : null;
        var report = VerificationReport.Of(build, parsed.GetRequiredValue(paths));
        bool passes = report.Passes(parsed.GetValue(strict));
        if (parsed.GetValue(json))
        {
            Terminal.WriteJson(ListJson.Of(passes, report.Patches, report.Findings), PatchDocuments.Default.ListJson);
        }
        else
        {
            // Here the findings are the result.
            foreach (Finding finding in report.Findings)
            {
                FindingView.Write(Terminal.Results, finding);
            }

            Terminal.Out.WriteLine(
                $"{(passes ? "OK" : "FAILED")}: {PatchListView.Summarize(report.Patches)} intact, "
                + $"{Count(Severity.Error)}, {Count(Severity.Warning)}");
        }

        return passes ? ExitStatus.Good : report.HasForeignInput ? ExitStatus.BadInput : ExitStatus.CheckFailed;

        string Count(Severity severity) =>
            Plural.Of(report.Findings.Count(finding => finding.Severity == severity), severity.Key);
    }
}
