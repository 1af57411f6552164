using CsCheck;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Packaging.Tests;

public class VerifyTests
{
    private static readonly byte[] Readme = [.. "Notes.\n"u8];

    private static readonly Patch[] IntelPatches =
    [
        Intel(0x506e3, 0xd6), Intel(0x506e3, 0xf0, 0x02), Intel(0x506e3, 0xf0, 0x14), Intel(0x506e3, 0xf2, mask: 0),
        Intel(0x506e3, 0x8000_0001, 0x10), AlderLake,
    ];

    private static readonly Patch[] AmdPatches =
        [Amd(0xa00f11, 0x0a0011d3), Milan, Amd(0xa00f11, 0x0a0011de), Amd(0xa00f11, 0x0a0011df), Amd(0xa00f12, 0x0a001238)];

    [Test]
    public void Verifying_fails_a_newer_patch_behind_the_first_container_that_matches()
    {
        byte[] initrd = Archive((AmdPath, [.. Bundle.Build([AmdPatches[2]]), .. Bundle.Build([AmdPatches[3]])]));

        Finding error = Verify(initrd).Single(finding => finding.Severity == Severity.Error);

        Assert.That((error.Code, error.Summary), Is.EqualTo(("PB0243", "Linux will not load 0x0a0011df on 0x00a00f11")));
    }

    [Test]
    public void Built_in_microcode_is_booted_too()
    {
        byte[] linux = BuiltinFirmware.BuildObject(FileLayouts.ForKernel([AmdPatches[1], AmdPatches[0]]));

        Assert.That(Verify(linux).Labels(), Is.EqualTo(new[] { "error PB0243" }));
        Assert.That(Verify(BuiltinUcode.BuildObject([Intel(0x506e3, 0xf0, mask: 0)])).Single().Summary, Does.StartWith("Xen"));
    }

    [Test]
    public void Xen_is_not_tried_on_processors_that_are_too_old_for_it() =>
        Assert.That(Verify(BuiltinUcode.BuildObject([Intel(0x1632, 2, mask: 0)])), Is.Empty);

    [Test]
    public void A_real_patch_that_the_kernel_does_not_list_fails()
    {
        // Without its marker, a synthetic patch passes for a real one.
        byte[] listed = Bundle.Build([Milan]), unlisted = Bundle.Build([Amd(0xa00f11, 0x0a0011d6)]);
        listed[listed.AsSpan().IndexOf("SYNTHETIC"u8)] = unlisted[unlisted.AsSpan().IndexOf("SYNTHETIC"u8)] = 0;

        Assert.That(Verify(Archive((AmdPath, listed))).Labels(), Is.EqualTo(new[] { "error PB0525", "error PB0243" }));
        Assert.That(Verify(Archive((AmdPath, unlisted))).Single().Cause, Does.Contain("SHA-256"));
    }

    [Test]
    public void Microcode_only_in_the_main_archive_never_loads_early() => Assert.That(
        Verify(Compress("gzip", Archive(("lib/firmware/intel-ucode/06-5e-03", Skylake.Raw())))).Labels(),
        Is.EqualTo(new[] { "error PB0243" }));

    [Test]
    public void A_compressed_readme_is_stray_bytes_and_exporting_mends_it(
        [Values("xz --check=crc32", "zstd", "gzip")] string command, [Values] bool isFirst, [Values] bool isInArchive)
    {
        using var folder = new TempFolder();
        byte[] readme = Compress(command, Readme), container = Bundle.Build([Milan]);
        byte[] file = isFirst ? [.. readme, .. container] : [.. container, .. readme];
        string input = folder.Write("in", isInArchive ? Archive((AmdPath, file)) : file);

        ExportResult result = Exporter.Run(new([input], ExportFormat.Cpio, folder.PathOf("mended")));

        Assert.That(VerificationReport.Of(input).Findings.Labels(), Is.EqualTo(new[] { "error PB0106" }));
        Assert.That(result.Patches.Hashes(), Is.EqualTo(new[] { Milan.Sha256 }));
        Assert.That(VerificationReport.Of(folder.PathOf("mended")).Findings, Is.Empty);
    }

    [Test]
    public void The_checksum_of_a_crc_archive_counts_for_every_member([Values(AmdPath, "init")] string damaged)
    {
        byte[] early = SummedMember(AmdPath, Bundle.Build([Milan])), other = SummedMember("init", Noise(2000));
        (damaged == AmdPath ? early : other)[1000] ^= 1;

        PatchSet set = Read([.. early, .. other]);

        Assert.That(set.Findings.Labels(), Is.EqualTo(new[] { "error PB0224" }));
        Assert.That(set.Patches, Has.Count.EqualTo(damaged == AmdPath ? 0 : 1));
    }

    [Test]
    public void A_trailer_is_optional_also_before_compressed_data() =>
        Assert.That(Verify([.. SummedMember(IntelPath, Skylake.Raw()), .. Compress("gzip", Root)]), Is.Empty);

    [Test]
    public void Other_firmware_beside_the_microcode_is_left_alone_but_damaged_microcode_is_not()
    {
        using var folder = new TempFolder();
        byte[] cut = Compress("xz", Noise(999))[..500];
        folder.Write("intel-ucode/06-5e-03", Skylake.Raw());
        folder.Write("wifi.bin.bz2", Compress("bzip2", [1]));
        folder.Write("iwlwifi.ucode.xz", cut);
        folder.Write("gpu.lzo", [0x89, .. "LZO\0"u8]);

        Assert.That(VerificationReport.Of(folder.Root).Findings.Single().Summary, Does.StartWith("skipped 3 files"));
        folder.Write("intel-ucode/more.xz", cut);
        Assert.That(VerificationReport.Of(folder.Root).Passes(), Is.False);
    }

    [Test]
    public void Exporting_warns_when_it_hides_newer_microcode_and_its_remedy_works([Values] bool strict)
    {
        using var folder = new TempFolder();
        string older = folder.Write("older", Intel(0x506e3, 0xd6).Raw()), initrd = folder.Write("initrd", [.. New, .. Root]);
        var request = new ExportRequest([older], ExportFormat.Cpio, folder.PathOf("out")) { Initrd = initrd, Strict = strict };

        ExportResult result = Exporter.Run(request);

        Assert.That(result.Findings.Labels(), Is.EqualTo(new[] { "warning PB0230" }));
        Assert.That(result.Findings[0].Remedy, Does.Contain("among the inputs"));
        Assert.That(File.Exists(request.Output), Is.EqualTo(!strict));
        Assert.That(Exporter.Run(request with { Inputs = [older, initrd], Overwrite = true }).Findings, Is.Empty);
    }

    [Test]
    public void A_file_with_too_many_patches_to_boot_does_not_pass()
    {
        // Only the count matters: the stray byte spares the boots.
        Patch[] patches = [.. Enumerable.Range(0, 2001).Select(index => Intel(0x10600u + (uint)index, 1))];

        Assert.That(Verify(Archive((IntelPath, [.. Bundle.Build(patches), 0]))).Labels(), Has.Member("error PB0244"));
    }

    [Test]
    public void An_injected_fault_excuses_only_what_the_firmware_missed()
    {
        var boot = new Boot(Skylakes()) { InjectsRandomFault = true };
        var xen = new XenSetup { CommandLine = "", Initrd = new("initrd", New) };

        Assert.That(CountPasses(boot with { Kernel = xen }), Is.Zero);
        Assert.That(CountPasses(boot with { Kernel = xen, Microcode = PatchSet.Of(Intel(0x506e3, 0xd6)) }), Is.Zero);
        Assert.That(CountPasses(boot with { Microcode = PatchSet.Of(Skylake) }), Is.EqualTo(40));

        static int CountPasses(Boot boot) =>
            Enumerable.Range(0, 40).Count(seed => (boot with { Schedule = new((ulong)seed) }).Run().Ok);
    }

    [Test]
    public void Verifying_fails_whatever_a_boot_fails_and_blames_the_kernel_only_then()
    {
        HashSet<(bool Boots, bool KernelBlamed)> seen = [];

        Initrds().Holds(initrd =>
        {
            List<Finding> faults = [.. VerificationReport.FindFaults([BootInput.Of("f", initrd)])];
            bool boots = MachinesFor(Read(initrd).Patches).All(machine => Boots(machine, initrd));
            bool isKernelBlamed = faults.Exists(fault => fault.Code == "PB0243");
            lock (seen)
            {
                seen.Add((boots && faults.Count == 0, isKernelBlamed));
            }

            return boots ? !isKernelBlamed : faults.Count > 0;
        });

        Assert.That(seen, Is.EquivalentTo(new[] { (true, false), (false, false), (false, true) }));
    }

    private static bool Boots(MachineSpec machine, byte[] initrd)
    {
        // No kernel lists synthetic patches. An add-on says so without replacing an image's own command line.
        using var folder = new TempFolder();
        string addon = folder.Write("addon", Uki(Text(".cmdline", "microcode.amd_sha_check=off")));
        var files = BootFile.Open(folder.Write("f", initrd), addon);
        return new Boot(machine) { Kernel = new LinuxSetup { Initrd = files } }.Run().Ok;
    }

    /// <summary>Machines unlike those that verifying tries: with two threads to a core, and far older revisions.</summary>
    private static IEnumerable<MachineSpec> MachinesFor(IReadOnlyList<Patch> patches)
    {
        PackageSpec[] packages =
        [
            .. Enumerable.Range(1, 4).Select(id => new PackageSpec(0x506e3, 0x10, 2, 2) { PlatformId = id }),
            new(0x506e3, 0x10, 2, 2), new(0xb06f2, 1, 2, 2),
            new(0xa00f11, 0x0a001101, 2, 2), new(0xa00f11, 0x0a0011db, 2, 2), new(0xa00f12, 0x0a001201, 2, 2),
        ];
        return
            from package in packages
            let vendor = package.Signature.Family == 6 ? Vendor.Intel : Vendor.Amd
            where patches.NewestFor(new(vendor, package.Signature, package.PlatformId), package.Revision) is not null
            select new MachineSpec("test", vendor, [package]);
    }

    private static Gen<byte[]> Initrds()
    {
        Gen<byte[]> filler = Gen.FrequencyConst((9, Array.Empty<byte>()), (1, Readme), (1, new byte[6]));
        Gen<(string, byte[])> member = Gen.OneOf(Member(IntelPath, IntelPatches), Member(AmdPath, AmdPatches));
        Gen<byte[]> archive = Gen.Select(member.Array[1, 2], Gen.Int[0, 5], filler, (members, packing, behind) =>
            (byte[])[.. packing == 0 ? Gzip(Archive(members)) : Archive(members), .. behind]);
        Gen<byte[]> initrd = archive.Array[1, 2].Select(Join);
        Gen<byte[]> image = Gen.Select(initrd, initrd, Gen.OneOfConst("ro", "ro", "dis_ucode_ldr"), Gen.OneOfConst("255", "257"),
            (ucode, main, line, stub) => Uki(Stub(stub), Linux, Text(".cmdline", line), (".initrd", main), (".ucode", ucode)));
        return Gen.Frequency((4, initrd), (1, image));

        Gen<(string, byte[])> Member(string path, Patch[] patches) => Gen.Select(
            Gen.FrequencyConst((8, path), (1, $"./{path}"), (1, "lib/firmware/cpu-ucode/file")),
            Gen.OneOfConst(patches).Array[1, 2].Select(Bundle.Build).Array[1, 2],
            filler,
            (name, bundles, behind) => (name, (byte[])[.. Join(bundles), .. behind]));

        static byte[] Join(byte[][] parts) => [.. parts.SelectMany(part => part)];
    }
}
