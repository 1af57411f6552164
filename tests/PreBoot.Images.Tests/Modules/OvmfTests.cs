using System.Text.RegularExpressions;
using PreBoot.Microcode;

namespace PreBoot.Images.Tests;

/// <summary>Debian's OVMF builds, against UEFIExtract and against what EDK II's own files declare.</summary>
public partial class OvmfTests
{
    private const string CpuMpPei = "edadeb9d-ddba-48bd-9d22-c1c169c8c5c6";

    [Test]
    public void Every_file_is_found_that_UEFIExtract_finds()
    {
        using var folder = new TempFolder();
        byte[] image = File.ReadAllBytes(DebianPackage.OvmfX64);
        string path = folder.Write("ovmf.fd", image);
        Tool.Require("UEFIExtract", "uefitool-cli").Succeed(path, "report");
        IEnumerable<string> expected = ReportedFile().Matches(File.ReadAllText($"{path}.report.txt"))
            .Select(line => $"{line.Groups["guid"]} {line.Groups["size"]} {line.Groups["name"]}".Trim());

        var contents = FirmwareContents.Read(image, "ovmf.fd");

        Assert.That(contents.Findings, Is.Empty);
        Assert.That(contents.Files, Has.Count.GreaterThan(100));
        Assert.That(
            contents.Files.Where(entry => entry.Name is not null)
                .Select(entry => $"{entry.File.Name.ToString().ToUpperInvariant()} {entry.File.Size:X8} {entry.Name}"),
            Is.EqualTo(expected));
    }

    [Test]
    public void The_IA32_modules_have_what_their_INF_files_declare()
    {
        string image = DebianPackage.Ovmf4M;
        IReadOnlyList<Peim> modules = Peim.FindAll([$"{image}:pcdpeim", $"{image}:{CpuMpPei}"]);

        Assert.That(modules.Select(module => module.Name), Is.EqualTo(["PcdPeim", "CpuMpPei"]));
        Assert.That(modules.Select(module => module.IsApriori), Is.EqualTo([true, false]));
        Assert.That(modules[1].Image.Headers.Machine, Is.EqualTo(PeMachine.Ia32));
        Assert.That(modules[1].Depex.ToString(), Is.EqualTo("PiPcd"));

        // PcdCpuMaxLogicalProcessorNumber of OvmfPkgIa32X64.dsc.
        Assert.That(
            modules[0].Pcds!.Tokens.Where(token => token.Value == 64).Select(token => token.TypeName), Does.Contain("UINT32"));
    }

    [Test]
    public void The_two_CpuMpPei_of_the_X64_build_are_told_apart_by_what_they_wait_for()
    {
        Finding finding = Assert.Throws<PreBootException>(() => Peim.Find($"{DebianPackage.OvmfX64}:CpuMpPei"))!.Findings[0];

        Assert.That(finding.Code, Is.EqualTo("PB0915"));
        Assert.That(finding.Cause, Does.Match($"{CpuMpPei} waits for [^.]*MpInitLibMpDep").And.Contain("MpInitLibUpDep"));
        Assert.That(finding.Remedy, Does.EndWith($"PeiBinary.Load(\"{DebianPackage.OvmfX64}:{CpuMpPei}\"))"));
    }

    [GeneratedRegex(
        @"^ File .*\| (?<size>\w{8}) \| \w{8} \| -+ (?<guid>[0-9A-F-]{36}) \| (?<name>\S+)\r?$", RegexOptions.Multiline)]
    private static partial Regex ReportedFile();
}
