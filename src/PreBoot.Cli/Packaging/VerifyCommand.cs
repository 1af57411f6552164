using System.CommandLine;
using System.Text;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Packaging;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal sealed class VerifyCommand : PackagingCommand
{
    private readonly Argument<string[]> paths = NewPaths();
    private readonly Option<string> kernel = KernelOptions.NewKernelOption();

    private readonly Option<Consumer?> consumer = ValueOptions.Single(
        "--for", "linux|xen|firmware", "Who will read the files. Bare ones are then tried on its model too.",
        "linux, xen or firmware", ValueSyntax.ParseConsumer);

    private readonly Option<string[]> against = new("--against")
    {
        HelpName = "RELEASE",
        Description = "Fail if this file or folder has newer microcode for one of an input's processors. May be repeated.",
    };

    private readonly Option<string> junit = new("--junit") { HelpName = "FILE", Description = "Also write JUnit XML." };
    private readonly Option<bool> overwrite = NewFlag("--overwrite", "Replace the JUnit file if it exists.");
    private readonly Option<bool> strict = NewFlag("--strict", "Fail on warnings too.");
    private readonly Option<bool> json = NewJsonFlag();

    public VerifyCommand(Terminal terminal)
        : base(
            terminal,
            "verify",
            "Name every defect: damaged patches, stray bytes, microcode that a kernel would miss, stale FIT entries.",
            new("Check that a kernel will find an initrd's microcode", "preboot verify /boot/initrd.img"),
            new("Check it for the kernel that will boot it", "preboot verify /boot/initrd.img --kernel /boot/vmlinuz"),
            new("Check in CI that a flash image is sound and current",
                "preboot verify coreboot.rom --against intel-ucode --strict --junit verify.xml"))
    {
        Add(paths);
        consumer.CompletionSources.Add("linux", "xen", "firmware");
        Array.ForEach<Option>([consumer, kernel, KernelRelease, against, strict, json, junit, overwrite], Add);
        Validators.Add(result =>
        {
            if (IsGiven(result, json) && result.GetResult(junit)?.Tokens is [{ Value: OutputFile.StandardOutput }])
            {
                result.AddError("--junit and --json would both write to standard output.");
            }
        });
    }

    protected override int Run(ParseResult parsed)
    {
        string? xml = parsed.GetValue(junit);
        if (xml is not null)
        {
            FileLedger.AddInputs([.. parsed.GetRequiredValue(paths), .. parsed.GetValue(against) ?? []]);
            OutputFile.Check(xml, parsed.GetValue(overwrite));
        }

        VerificationReport report = Verify(parsed);
        bool passes = report.Passes(parsed.GetValue(strict));
        WriteJUnit(parsed, () => JUnit.OfFiles(report.Inputs, report.Findings, parsed.GetValue(strict)));
        if (parsed.GetValue(json))
        {
            ListJson document = ListJson.Of(passes, report.Patches, report.Findings) with
            {
                Against = report.Standings?.Select(StandingJson.Of).ToList(),
            };
            Terminal.WriteJson(document, PatchDocuments.Default.ListJson);
        }
        else if (xml != OutputFile.StandardOutput)
        {
            Print(report, passes);
        }

        if (passes)
        {
            return ExitStatus.Good;
        }

        return report.HasForeignInput ? ExitStatus.BadInput : ExitStatus.CheckFailed;
    }

    private VerificationReport Verify(ParseResult parsed)
    {
        try
        {
            return VerificationReport.Of(parsed.GetRequiredValue(paths), new VerificationOptions
            {
                For = parsed.GetValue(consumer),
                Kernel = parsed.GetValue(kernel) is { } file ? KernelBuild.Read(file) : null,
                KernelRelease = parsed.GetValue(KernelRelease),
                Against = parsed.GetValue(against) ?? [],
            });
        }
        catch (PreBootException exception) when (exception.Findings[^1].Code != FindingCode.OutputIsInput)
        {
            // CI would otherwise show an earlier run's results, or none.
            WriteJUnit(parsed, () => JUnit.OfAbortedRun(Name, exception.Findings));
            throw;
        }
    }

    private void WriteJUnit(ParseResult parsed, Func<string> xml)
    {
        if (parsed.GetValue(junit) is { } path)
        {
            OutputFile.Write(path, parsed.GetValue(overwrite), stream => stream.Write(Encoding.UTF8.GetBytes(xml())));
        }
    }

    // Here the findings are the result.
    private void Print(VerificationReport report, bool passes)
    {
        if (report.Standings is { Count: > 0 } standings)
        {
            StandingView.Write(Terminal, standings);
            Terminal.Out.WriteLine();
        }

        foreach (Finding finding in report.Findings)
        {
            FindingView.Write(Terminal.Results, finding);
        }

        Terminal.Out.WriteLine(
            $"{(passes ? "OK" : "FAILED")}: {PatchListView.Summarize(report.Patches)} intact, "
            + $"{Count(Severity.Error)}, {Count(Severity.Warning)}");

        string Count(Severity severity) =>
            Plural.Of(report.Findings.Count(finding => finding.Severity == severity), severity.Key);
    }
}
