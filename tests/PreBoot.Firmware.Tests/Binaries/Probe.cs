using System.Collections.Concurrent;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>
/// Builds the modules of <c>Probes/probes.c</c>. It is compiled once for each word size, and linked for each entry.
/// </summary>
internal static class Probe
{
    private static readonly ConcurrentDictionary<int, byte[]> Objects = [];

    public static PpiId First { get; } = new(new("00000001-0000-0000-0000-000000000000"), "First");

    public static PpiId Second { get; } = new(new("00000002-0000-0000-0000-000000000000"), "Second");

    /// <summary>Two cores of two threads, which the samples have a patch for.</summary>
    public static Boot Machine { get; } =
        new(new MachineSpec("probe", Vendor.Intel, [new(0x506e3, 0xc2, 2, 2) { PlatformId = 1 }]));

    /// <summary>The same with no microcode to miss.</summary>
    public static Boot Bare { get; } = Machine with { Microcode = PatchSet.Empty };

    public static PeiBinary Build(string entry, int bits, params PpiId[] consumes) => Link(entry, bits, consumes, []);

    public static PeiBinary Link(string entry, int bits, PpiId[] consumes, string[] options)
    {
        using var folder = new TempFolder();
        string image = folder.PathOf($"{entry}.efi");
        Tool.Require("lld-link", "lld").Succeed([
            "/nodefaultlib", "/subsystem:efi_boot_service_driver", "/safeseh:no", "/dll", "/threads:1", "/opt:ref",
            $"/entry:{entry}",
            $"/out:{image}", .. options, folder.Write("probes.obj", Objects.GetOrAdd(bits, Compile))]);
        const byte push = 2, and = 3, always = 6, end = 8;
        IEnumerable<byte> terms = consumes.SelectMany(id => id.Id.ToByteArray().Prepend(push).Append(and));
        folder.Write($"{entry}.depex", [always, .. terms, end]);
        return PeiBinary.Load(image);
    }

    public static string Errors(this BootReport report) => report.Findings.Codes(Severity.Error);

    private static byte[] Compile(int bits)
    {
        using var folder = new TempFolder();
        Tool.Require("clang", "clang").Succeed(
            $"--target={(bits == 64 ? "x86_64" : "i686")}-unknown-windows", "-ffreestanding", "-O1", "-mno-red-zone", "-c",
            "-ffunction-sections", "-fdata-sections",
            Repository.PathOf("tests/PreBoot.Firmware.Tests/Binaries/Probes/probes.c"), "-o", folder.PathOf("probes.obj"));
        return File.ReadAllBytes(folder.PathOf("probes.obj"));
    }
}
