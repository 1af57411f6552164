using static PreBoot.Doctor.Tests.MadeUpRoot;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Doctor.Tests;

/// <summary>Runs the very command that a remedy gives, with Debian's own generators, unpacked and never installed.</summary>
public sealed class GeneratorTests
{
    [Test]
    public void Dracut_mends_a_stale_initrd() =>
        FollowRemedy("dracut-core", "kmod", "libkmod2");

    [Test]
    [Explicit("Needs an apt that has Debian's non-free-firmware component, for the hook in intel-microcode.")]
    public void Initramfs_tools_mends_a_stale_initrd() => FollowRemedy(
        "initramfs-tools", "initramfs-tools-core", "intel-microcode",
        "klibc-utils", "libklibc", "kmod", "libkmod2", "linux-base");

    private static void FollowRemedy(params string[] packages)
    {
        Tool unshare = Tool.Require("unshare", "util-linux");
        Assume.That(unshare.Run("--map-root-user", "--mount", "true").Status, Is.Zero, "Needs user and mount namespaces.");
        using MadeUpRoot root = Debian(Stale)
            .Put(packages[0] == "dracut-core" ? "usr/bin/dracut" : "usr/sbin/mkinitramfs", "")
            .Put($"boot/config-{DebianRelease}", "CONFIG_RD_GZIP=y\nCONFIG_RD_ZSTD=y\nCONFIG_MICROCODE_INTEL=y\n")
            .Put("etc/dracut.conf.d/small.conf", "dracutmodules=bash\nno_kernel=yes\ndo_strip=no\ndo_hardlink=no\n")
            .Put($"modules/lib/modules/{DebianRelease}/modules.dep", "");
        string[] inRoot = [root.Path, .. packages.Select(name => DebianPackage.PathOf(name, ".")), $"{root.Path}/modules", "--"];
        var script = new Tool(Repository.PathOf("tests/PreBoot.Doctor.Tests/Generators/in-root.sh"));

        string command = root.Diagnose().Is(Verdict.Fail, "PB1200").Findings[0].Remedy.Split("sudo ")[1];
        script.Succeed([.. inRoot, "sh", "-c", command]);

        root.Diagnose().Is(Verdict.Pass).Says("PB1209", "loads 0x000000f0");
        root.Put(Installed, Intel(0x506e3, 0xf2).Raw()).Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", "only 0x000000f0");
    }
}
