using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Packaging.Tests;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Doctor.Tests;

/// <summary>A synthetic system in a distribution's layout. It runs revision 0xc2, and has 0xf0 installed.</summary>
internal sealed class MadeUpRoot : IDisposable
{
    public const string DebianRelease = "6.1.0-37-amd64", FedoraRelease = "6.12.9-200.fc41.x86_64";
    public const string DebianInitrd = $"boot/initrd.img-{DebianRelease}", FedoraInitrd = $"boot/initramfs-{FedoraRelease}.img";
    public const string Installed = "usr/lib/firmware/intel-ucode/06-5e-03";

    private readonly TempFolder files = new();

    private MadeUpRoot(string release, string commandLine)
    {
        Runs(0xc2).Put("proc/sys/kernel/osrelease", $"{release}\n").Put("proc/cmdline", $"{commandLine}\n");
        Put("sys/devices/system/cpu/cpu0/microcode/processor_flags", "0x2\n");
        Put(Installed, Intel(0x506e3, 0xf0).Raw()).Link("lib", "usr/lib");
    }

    public static byte[] Main { get; } = BootFiles.Gzip(BootFiles.Root);

    public static byte[] Fresh { get; } = [.. BootFiles.New, .. Main];

    public static byte[] Stale { get; } = [.. BootFiles.Old, .. Main];

    public string Path => files.Root;

    public static MadeUpRoot Debian(byte[] initrd, string options = "quiet") =>
        new MadeUpRoot(DebianRelease, $"BOOT_IMAGE=/boot/vmlinuz-{DebianRelease} ro {options}")
            .Put($"boot/vmlinuz-{DebianRelease}", "placeholder").Put(DebianInitrd, initrd);

    public static MadeUpRoot Fedora(byte[] initrd) =>
        new MadeUpRoot(FedoraRelease, $"BOOT_IMAGE=(hd0,gpt2)/vmlinuz-{FedoraRelease} ro rhgb").Put(FedoraInitrd, initrd);

    public static MadeUpRoot Arch(string commandLine) => new MadeUpRoot("6.12.8-arch1-1", commandLine)
        .Put("boot/vmlinuz-linux", "placeholder").Put("boot/initramfs-linux.img", Main)
        .Put("boot/intel-ucode.img", BootFiles.New);

    public static byte[] InitrdOf(params Patch[] patches) => [.. EarlyArchive.Build(patches), .. Main];

    public static string Processor(int number, uint signature, uint revision, int package = 0, string flags = "fpu")
    {
        var cpu = new CpuSignature(signature);
        return FormattableString.Invariant($"""
            processor	: {number}
            vendor_id	: {(cpu.Family == 6 ? "GenuineIntel" : "AuthenticAMD")}
            cpu family	: {cpu.Family}
            model		: {cpu.Model}
            stepping	: {cpu.Stepping}
            microcode	: 0x{revision:x}
            physical id	: {package}
            core id		: {number}
            flags		: {flags}


            """);
    }

    public MadeUpRoot Runs(uint revision, uint signature = 0x506e3, string flags = "fpu") =>
        Put("proc/cpuinfo", Processor(0, signature, revision, flags: flags) + Processor(1, signature, revision, flags: flags));

    public MadeUpRoot Put(string path, string text) => Put(path, System.Text.Encoding.UTF8.GetBytes(text));

    public MadeUpRoot Put(string path, byte[] content)
    {
        files.Write(path, content);
        return this;
    }

    public MadeUpRoot Link(string path, string target)
    {
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(files.PathOf(path))!);
        File.CreateSymbolicLink(Remove(path).files.PathOf(path), target);
        return this;
    }

    public MadeUpRoot Remove(string path)
    {
        File.Delete(files.PathOf(path));
        return this;
    }

    public Diagnosis Diagnose(bool strict = false) => Diagnosis.Of(Path, strict);

    public void Dispose() => files.Dispose();
}

internal static class DiagnosisAssertions
{
    /// <summary>Asserts the verdict, and the codes of all errors and warnings.</summary>
    public static Diagnosis Is(this Diagnosis diagnosis, Verdict verdict, params string[] codes)
    {
        IEnumerable<string> found = diagnosis.Findings.Where(each => each.Severity != Severity.Note).Select(each => each.Code);
        Assert.That(found, NUnit.Framework.Is.EquivalentTo(codes), diagnosis.ToString);
        Assert.That(diagnosis.Verdict, NUnit.Framework.Is.EqualTo(verdict), diagnosis.ToString);
        return diagnosis;
    }

    /// <summary>Asserts that there is a finding with this code and this text.</summary>
    public static Diagnosis Says(this Diagnosis diagnosis, string code, string text)
    {
        Assert.That(
            diagnosis.Findings.Where(finding => finding.Code == code).Select(finding => finding.Message),
            Has.Some.Contains(text),
            diagnosis.ToString);
        return diagnosis;
    }
}
