using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

/// <summary>
/// Where versions differ. A release of "" is the default Linux, and "xen" the default Xen. What Debian's Linux 6.1.195, Linux
/// 6.12.121 and Xen 4.17.7 do was seen under QEMU; the rest is from the sources that the table of traits names.
/// </summary>
public class VersionTests
{
    private const uint MilanB1 = 0xa00f11, MilanB2 = 0xa00f12, GraniteRapids = 0xa06d1;
    private const string NoDigests = "microcode.amd_sha_check=off ucode=scan,no-digest-check";

    [TestCase("", 0xd1, "is not the one that Linux lists")]
    [TestCase("xen", 0xd1, "is not the one that Xen lists")]
    [TestCase("6.1.195", 0xd5, "A real processor checks the signature")]
    public void A_damaged_AMD_patch_is_caught_by_its_digest(string release, int final, string cause)
    {
        byte[] bytes = AmdContainer.Build([Released(0x0a0011d5)]);
        bytes[3000] ^= 1;

        BootSession session = Boot(release, Archive(AmdPath, bytes), (MilanB1, 0x0a0011d1));

        Assert.That(session.Revisions, Has.All.EqualTo(0x0a001100 + final));
        Assert.That(session.Report().Failures.Single().Cause, Does.Contain(cause));
        Assert.That(session.Findings.Codes(), Is.EqualTo(final == 0xd1 ? "PB0512" : "PB0525"));
        Assert.That(Boot(release, Archive(Released(0x0a0011d5)), (MilanB1, 0x0a0011d1)).Report().Ok);
    }

    [TestCase("", 0, 0x10003f0u, 0x10003f3u)]
    [TestCase("6.1.193", 0, 0x10003f0u, 0x10003f3u)]
    [TestCase("6.12.111", 0, 0x10003f0u, 0x1000423u)]
    [TestCase("", 1, 0x10003f0u, 0x1000423u)]
    [TestCase("", 0, 0x1000405u, 0x1000423u)]
    public void Erratum_GNR98_holds_an_update_back_early_and_late(string release, int platform, uint running, uint final)
    {
        Patch[] patches = [.. ((uint[])[0x10003f3, 0x1000423]).Select(each => new SyntheticPatch(GraniteRapids, each).ToIntel())];
        var machine = new MachineSpec("test", Vendor.Intel, [new(GraniteRapids, running, 2, 1) { PlatformId = platform }]);

        BootSession early = Start(Setup(release) with { Initrd = Archive(patches) }, machine);
        BootSession late = Start(Setup(release), machine).Apply(new LateLoad(PatchSet.Of(patches)));

        Assert.That(early.Revisions.Concat(late.Revisions), Has.All.EqualTo(final));
        Assert.That(
            early.Report().Failures.Concat(late.Report().Failures).Select(failure => failure.Cause),
            Has.Exactly(final == 0x1000423 ? 0 : 2).Items.And.All.Contains("GNR98"));
    }

    [TestCase("", 0xd1, 0xd5)]
    [TestCase("", 0, 0xd5)]
    [TestCase("6.12.64", 0xd1, 0xd5)]
    [TestCase("6.12.118", 0, 0)]
    [TestCase("6.12.63", 0xd1, 0xd1)]
    [TestCase("6.1.195", 0xd1, 0xd1)]
    [TestCase("6.1.195", 0xd9, 0xde)]
    [TestCase("", 0xd9, 0xd9)]
    [TestCase("xen 4.17.7", 0xd1, 0xd1)]
    public void Only_newer_Linux_chooses_by_the_cutoff(string release, int running, int final)
    {
        BootSession session =
            Boot(release, Archive(Milan(0xd5), Milan(0xde, minimum: 0xd9)), NoDigests, (MilanB1, Full(running)));

        Assert.That(session.Revisions, Has.All.EqualTo(Full(final)));
        Assert.That(session.Report().Ok, Is.EqualTo(release is "" or "6.12.64" || final == 0xde));

        static uint Full(int revision) => revision == 0 ? 0 : 0x0a001100u + (uint)revision;
    }

    [Test]
    public void An_oversized_AMD_patch_is_stepped_over([Values("", "6.1.195", "xen")] string release)
    {
        byte[] large = [.. AmdContainer.Build([new SyntheticPatch(0xb40f40, 0x0b404035).ToAmd()]), .. new byte[4096]];
        int length = AmdContainer.HeaderSize + (2 * AmdContainer.EntrySize) + 4;
        Dwords.Write(large, length, Dwords.Read(large, length) + 4096);

        BootSession session =
            Boot(release, Archive(AmdPath, [.. large, .. AmdContainer.Build([Milan(0xdf)])]), (MilanB1, 0x0a0011db));

        Assert.That(session.Revisions, Has.All.EqualTo(0x0a0011df));
    }

    [TestCase("", 0x010000c0u)]
    [TestCase("xen", 0x010000c8u)]
    public void Before_family_15h_a_large_patch_of_any_family_stops_Linux(string release, uint final)
    {
        byte[] content =
            [.. AmdContainer.Build([Milan(0xdf)]), .. AmdContainer.Build([new SyntheticPatch(0x100f43, 0x010000c8).ToAmd()])];

        Assert.That(Boot(release, Archive(AmdPath, content), (0x100f43, 0x010000c0)).Revisions, Has.All.EqualTo(final));
    }

    [TestCase("", 0xdbu)]
    [TestCase("xen", 0xdfu)]
    public void A_patch_for_a_chipset_hides_every_later_container_from_Linux(string release, uint final)
    {
        byte[] first = AmdContainer.Build([new SyntheticPatch(MilanB2, 0x0a001250).ToAmd()]);
        first[first.Length - 5568 + AmdHeader.ChipsetIdOffset] = 1;

        BootSession session =
            Boot(release, Archive(AmdPath, [.. first, .. AmdContainer.Build([Milan(0xdf)])]), (MilanB1, 0x0a0011db));

        Assert.That(session.Revisions, Has.All.EqualTo(0x0a001100 | final));
    }

    [TestCase("6.1.195", 0xddu)]
    [TestCase("6.3", 0xdfu)]
    public void The_old_Linux_takes_the_last_container(string release, uint final)
    {
        byte[] content = [.. AmdContainer.Build([Milan(0xdf)]), .. AmdContainer.Build([Milan(0xdd)])];

        Assert.That(
            Boot(release, Archive(AmdPath, content), (MilanB1, 0x0a0011db)).Revisions, Has.All.EqualTo(0x0a001100 | final));
    }

    [TestCase("6.1.195", 0xf0u)]
    [TestCase("6.6.80", 0xf0u)]
    [TestCase("6.6.81", 0xc2u)]
    [TestCase("", 0xc2u)]
    public void Only_the_old_Linux_updates_APs_behind_a_current_BSP(string release, uint final)
    {
        BootSession session = Boot(release, Archive(Skylake(0xf0)), (0x506e3, 0xf0), (0x506e3, 0xc2));

        Assert.That(session.Revisions[^1], Is.EqualTo(final));
        Assert.That(session.Apply(new S3Resume()).Revisions[^1], Is.EqualTo(final));
    }

    [TestCase("xen 4.17.7", 0x32u)]
    [TestCase("xen 4.19.1", 0x32u)]
    [TestCase("xen 4.19.2", 0x35u)]
    [TestCase("xen 4.19.3", 0x32u)]
    [TestCase("xen 4.19.4", 0x35u)]
    public void Xen_loads_Zen_5_once_it_knows_the_size_and_the_cutoff(string release, uint final)
    {
        BootSession session = Boot(release, Archive(new SyntheticPatch(0xb40f40, 0x0b404035).ToAmd()), (0xb40f40, 0x0b404032));

        Assert.That(session.Revisions, Has.All.EqualTo(0x0b404000 | final));
        Assert.That(session.Report().Failures.Select(failure => failure.Remedy), Has.None.Contains("beyond the cutoff"));
    }

    [TestCase("xen 4.19.6", "")]
    [TestCase("xen 4.20.0", "PB0514")]
    [TestCase("xen 4.17.0", "PB0514")]
    public void Some_Xen_leaves_an_AMD_sibling_out(string release, string codes) => Assert.That(
        Start(Setup(release) with { Initrd = Archive(Milan(0xdf)) }, Machine(MilanB1, 0x0a0011db)).Findings.Codes(),
            Is.EqualTo(codes));

    [TestCase("xen 4.20.2", "ucode=1", 0xc2)]
    [TestCase("xen 4.20.3", "ucode=1", 0xf0)]
    [TestCase("xen 4.19.0", "ucode=1,scan", 0xc2)]
    [TestCase("xen 4.20.0", "ucode=1,scan", 0xf0)]
    [TestCase("6.17.9", "microcode=dis_ucode_ldr", 0xf0)]
    [TestCase("6.18.0", "microcode=force_minrev,dis_ucode_ldr", 0xc2)]
    public void Options_are_read_as_that_version_reads_them(string release, string commandLine, int final) =>
        Assert.That(Boot(release, Archive(Skylake(0xf0)), commandLine, (0x506e3, 0xc2)).Revisions, Has.All.EqualTo(final));

    [Test]
    public void A_processor_without_a_cutoff_is_not_told_to_cross_one([Values("", "xen")] string release)
    {
        BootSession session = Boot(release, Archive(new SyntheticPatch(0x800f11, 0x08001139).ToAmd()), (0x800f11, 0x08001138));

        Assert.That(session.Report().Failures.Single().Message, Does.Contain("built-in list").And.Not.Contains("cutoff"));
    }

    [TestCase(0x8000_0001u, "from reset")]
    [TestCase(0xc2u, "Remove the pre-production patch")]
    public void A_pre_production_revision_is_blamed_and_not_the_APs(uint running, string remedy)
    {
        Finding miss = Boot("", Archive(Skylake(0x8000_0001), Skylake(0xf0)), (0x506e3, running)).Report().Failures.Single();

        Assert.That(miss.Cause, Does.StartWith("The pre-production revision 0x80000001 is running"));
        Assert.That(miss.Remedy, Does.Contain(remedy));
    }

    [TestCase(0u, 0xdeu)]
    [TestCase(0x0a0011d1u, 0xd5u)]
    [TestCase(0x0a0011d9u, 0xdeu)]
    public void Firmware_crosses_the_cutoff_from_reset_or_from_the_stated_minimum(uint running, uint final)
    {
        BootReport report = new Boot(Machine(MilanB1, running)) { Microcode = PatchSet.Of(Milan(0xd5), Milan(0xde, 0xd9)) }.Run();

        Assert.That((report.Groups.Single().RevisionAfter, report.Ok), Is.EqualTo((0x0a001100 | final, true)));
    }

    [Test]
    public void The_engine_holds_a_patch_to_its_minimum_where_Linux_does_not()
    {
        BootSession session = Boot("", Archive(Milan(0xdf, minimum: 0xdc)), (MilanB1, 0x0a0011db));

        Assert.That(session.Machine.Loads.Select(load => load.Result), Is.Not.Empty.And.All.EqualTo(LoadResult.BelowMinimum));
        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("minimum revision, 0x0a0011dc"));
    }

    private static AmdPatch Released(uint revision) => (AmdPatch)MicrocodeReader
        .Read(Corpus.PathOf("amd/linux-firmware/microcode_amd_fam19h.bin")).Patches.Single(patch => patch.Revision == revision);

    private static KernelSetup Setup(string release) => release.Split(' ') switch
    {
        [""] => new LinuxSetup(),
        ["xen"] => new XenSetup(),
        ["xen", var version] => KernelBuild.OfXen(version).ToSetup(),
        _ => KernelBuild.OfLinux(release).ToSetup(),
    };

    private static BootSession Boot(string release, BootFile initrd, params (uint Signature, uint Revision)[] packages) =>
        Boot(release, initrd, commandLine: null, packages);

    private static BootSession Boot(
        string release, BootFile initrd, string? commandLine, params (uint Signature, uint Revision)[] packages)
    {
        MachineSpec machine = Machine(packages[0].Signature) with
        {
            Packages = [.. packages.Select(package => new PackageSpec(package.Signature, package.Revision, 2, 1))],
        };
        return Start(Setup(release) with { Initrd = initrd, CommandLine = commandLine }, machine);
    }
}
