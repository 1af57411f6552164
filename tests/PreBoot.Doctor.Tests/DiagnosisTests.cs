using PreBoot.Microcode;
using PreBoot.Packaging.Tests;
using static PreBoot.Doctor.Tests.MadeUpRoot;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Doctor.Tests;

[Parallelizable(ParallelScope.All)]
public sealed class DiagnosisTests
{
    private const string Flags = "sys/devices/system/cpu/cpu0/microcode/processor_flags";
    private const string Milan = "usr/lib/firmware/amd-ucode/microcode_amd_fam19h.bin";
    private const string LogStart = "5,0,0,-;Linux version 6.12.0\n";

    [Test]
    public void A_loader_that_was_turned_off_fails([Values(0xc2u, 0xf0u)] uint revision)
    {
        using MadeUpRoot root = Debian(Fresh, "dis_ucode_ldr").Runs(revision);

        Assert.That(root.Diagnose().Says("PB1201", "dis_ucode_ldr").Ok, Is.False);
        root.Put("boot/grub/grub.cfg", $"menuentry a {{\nlinux /vmlinuz\ninitrd /{DebianInitrd}\n}}").Diagnose()
            .Is(Verdict.Fail, "PB1201").Says("PB1201", "does not have it, so reboot");
    }

    [Test]
    public void A_guest_is_told_of_its_host_whatever_its_files_are()
    {
        using MadeUpRoot root = Debian(Stale, "dis_ucode_ldr").Runs(1, flags: "fpu hypervisor");

        root.Diagnose(strict: true).Is(Verdict.NotApplicable).Says("PB1203", "the host loads microcode");
    }

    [TestCase("processor\t: 0\nBogoMIPS\t: 50.00\nCPU implementer\t: 0x41\n", "not x86")]
    [TestCase("processor: 0\nvendor_id: CentaurHauls\ncpu family: 7\nmodel: 59\nstepping: 0\n", "CentaurHauls")]
    public void Other_processors_are_not_judged(string cpuinfo, string text)
    {
        using MadeUpRoot root = Debian(Stale).Put("proc/cpuinfo", cpuinfo);

        root.Diagnose().Is(Verdict.NotApplicable).Says("PB1204", text);
    }

    [Test]
    public void Without_boot_files_it_does_not_pass()
    {
        using MadeUpRoot root = Debian(Fresh).Remove(DebianInitrd);

        root.Diagnose().Is(Verdict.Unknown, "PB1202").Says("PB1202", "Found no");
        root.Put(".dockerenv", "").Diagnose(strict: true).Is(Verdict.Fail, "PB1202").Says("PB1202", "container");
    }

    [Test]
    public void Without_any_patch_it_names_the_package()
    {
        using MadeUpRoot root = Debian(Main).Remove(Installed);

        root.Diagnose().Is(Verdict.NoPatch, "PB0513").Says("PB0513", "sudo apt install intel-microcode");
    }

    [Test]
    public void An_unknown_platform_id_means_all_eight([Range(0, 7)] int id)
    {
        Patch patch = Intel(0x506e3, 0xf0, 1u << id);
        using MadeUpRoot root = Debian(Main).Remove(Flags).Put(Installed, patch.Raw());

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1208", $"The verdict is that of id {id}");
        root.Put(DebianInitrd, InitrdOf(patch)).Diagnose(strict: true).Is(Verdict.Pass);
        root.Put(Flags, $"0x{1 << (7 - id):x}").Diagnose().Is(Verdict.NoPatch, "PB0513");
    }

    [Test]
    public void Installed_is_the_first_file_in_the_order_of_the_kernel([Values("zstd", "xz")] string compressor)
    {
        string updates = $"usr/lib/firmware/updates/{DebianRelease}/intel-ucode/06-5e-03";
        string packed = $"{Installed}.{(compressor == "xz" ? "xz" : "zst")}";
        using MadeUpRoot root = Debian(Fresh).Remove(Installed).Put(packed, Compress(compressor, Intel(0x506e3, 0xf2).Raw()));

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", "0x000000f2 is installed").Says("PB1200", "only uncompressed");
        root.Put(updates, Intel(0x506e3, 0xf0).Raw()).Diagnose().Is(Verdict.Pass, "PB1212");
        root.Put(updates, Intel(0x506e3, 0xf0).Raw()[..^8]).Diagnose().Says("PB1213", "sudo apt reinstall intel-microcode");
    }

    [Test]
    public void A_patch_that_Debian_keeps_for_the_initrd_is_installed_too()
    {
        using MadeUpRoot root = Debian(Main).Remove(Installed).Put($"{Installed}.initramfs", Intel(0x506e3, 0xf0).Raw());

        root.Diagnose().Is(Verdict.Fail, "PB1200");
    }

    [Test]
    public void Links_resolve_inside_the_root([Values] bool climbs)
    {
        using var outside = new TempFolder();
        string target = outside.Write("initrd", Fresh), cpuinfo = outside.Write("cpuinfo", Processor(0, 0x506e3, 0xf0));
        string up = climbs ? "../../../../../../../.." : "";
        using MadeUpRoot root = Debian(Fresh).Link(DebianInitrd, up + target).Link("lib", $"{up}/usr/lib");

        root.Diagnose().Is(Verdict.Unknown, "PB1202");
        root.Put(target[1..], Stale).Diagnose().Is(Verdict.Fail, "PB1200");
        root.Link(DebianInitrd, $"/{DebianInitrd}").Diagnose().Is(Verdict.Unknown, "PB1202");
        Assert.Throws<PreBootException>(() => root.Link("proc/cpuinfo", up + cpuinfo).Diagnose());
    }

    [Test]
    public void A_pipe_is_not_opened()
    {
        using MadeUpRoot root = Debian(Fresh).Remove(Installed);
        Tool.Require("mkfifo", "coreutils").Succeed($"{root.Path}/{Installed}");

        root.Diagnose().Is(Verdict.Unknown, "PB1202").Says("PB1202", "not a regular file");
    }

    [TestCase("", Verdict.Unknown, "PB1211")]
    [TestCase("6,9,1,-;microcode: Current revision: 0x000000f0\n", Verdict.Unknown, "PB1211")]
    [TestCase(LogStart + "6,9,1,-;microcode: Current revision: 0x000000f0\n", Verdict.Pass)]
    [TestCase("6,9,1,-;microcode: Updated early from: 0x000000c2\n", Verdict.Fail, "PB1200")]
    [TestCase("6,0,0,-;microcode: microcode updated early to revision 0xf0, date = 2021-11-12\n", Verdict.Fail, "PB1207")]
    public void The_log_tells_whether_the_running_revision_needs_the_initrd(string log, Verdict verdict, params string[] codes)
    {
        using MadeUpRoot root = Debian(Stale).Runs(0xf0).Put("dev/kmsg", log);

        root.Diagnose().Is(verdict, codes);
    }

    [Test]
    public void A_failure_in_the_log_is_no_pass()
    {
        using MadeUpRoot root = Debian(Fresh).Put("dev/kmsg", "3,9,1,-;microcode: CPU0: update failed for patch_level=0xf0\n");

        root.Diagnose().Is(Verdict.Unknown, "PB1214");
    }

    [Test]
    public void Files_that_this_boot_had_already_promise_nothing_for_the_next()
    {
        using MadeUpRoot root = Debian(Fresh);

        root.Put("proc/stat", "btime 4000000000\n").Diagnose().Is(Verdict.Unknown, "PB1210");
        root.Put("proc/stat", "btime 1000000000\n").Diagnose().Is(Verdict.Pass);
    }

    [Test]
    public void An_initrd_that_the_kernel_cannot_use_gets_the_cause_of_the_model_and_the_command_of_the_distribution()
    {
        using MadeUpRoot root = Debian([.. Main, .. BootFiles.New]);

        root.Diagnose().Is(Verdict.Fail, "PB0230", "PB0512").Says("PB0512", "gzip data").Says("PB0512", "update-initramfs");
    }

    [Test]
    public void Rebuilding_is_not_advised_where_it_would_not_help()
    {
        AmdPatch unlisted = Amd(0xa00f11, 0x0a0011d5), beyond = Amd(0xa00f11, 0x0a0011df);
        using MadeUpRoot root = Debian(Main).Runs(0x0a0011d1, 0xa00f11).Put(Milan, AmdContainer.Build([unlisted]));
        root.Diagnose().Is(Verdict.Fail, "PB1200");

        root.Put("boot/grub/grub.cfg", $"menuentry a {{\nlinux /vmlinuz-6.12.90\ninitrd /{DebianInitrd}\n}}");
        root.Diagnose().Is(Verdict.Fail, "PB0512").Says("PB0512", "SHA-256");
        root.Put(Milan, AmdContainer.Build([beyond])).Diagnose().Is(Verdict.Fail, "PB0515");
        root.Runs(0x0a0011db, 0xa00f11).Put(DebianInitrd, InitrdOf(beyond)).Diagnose().Is(Verdict.Pass);
    }

    [Test]
    public void A_patch_beyond_the_cutoff_needs_firmware_and_no_rebuild()
    {
        AmdPatch[] both = [Amd(0xa00f11, 0x0a0011d5), Amd(0xa00f11, 0x0a0011df)];
        string entry = $"menuentry a {{\nlinux /vmlinuz-6.12.90 microcode.amd_sha_check=off\ninitrd /{DebianInitrd}\n}}";
        using MadeUpRoot root = Debian(InitrdOf(both)).Runs(0x0a0011d1, 0xa00f11).Put(Milan, AmdContainer.Build(both));

        root.Put("boot/grub/grub.cfg", entry).Diagnose().Is(Verdict.Pass, "PB0515").Says("PB0515", "Update the system firmware");
    }

    [Test]
    public void Swapped_initrds_are_to_be_put_in_order()
    {
        using MadeUpRoot root = Arch("initrd=/initramfs-linux.img initrd=/intel-ucode.img");

        root.Diagnose().Is(Verdict.Fail, "PB0230", "PB0512").Says("PB0230", "Name /boot/intel-ucode.img as the first initrd");
        root.Put("proc/cmdline", "initrd=/intel-ucode.img initrd=/initramfs-linux.img").Diagnose().Is(Verdict.Pass);
    }

    [Test]
    public void A_broken_link_hides_what_is_installed()
    {
        using MadeUpRoot root = Debian(Fresh).Runs(0xf0).Remove(Installed);
        Assert.That(root.Diagnose().Is(Verdict.Pass).ToString(), Does.Contain("none is installed to compare"));

        root.Link(Installed, "../../../../../../elsewhere").Diagnose().Is(Verdict.Unknown, "PB1202").Says("PB1202", "a link");
        root.Runs(0x0a0011d1, 0xa00f11).Link("usr/lib/firmware/amd-ucode", "/elsewhere").Diagnose()
            .Says("PB1202", "/lib/firmware/amd-ucode (a link");
    }

    [Test]
    public void A_newer_file_for_the_early_load_counts_beside_the_usual_one([Values("initramfs", "early")] string ending)
    {
        using MadeUpRoot root = Debian(Fresh).Put($"{Installed}.{ending}", Intel(0x506e3, 0xf2).Raw());

        root.Diagnose().Is(Verdict.Fail, "PB1200").Says("PB1200", "0x000000f2 is installed");
    }

    [Test]
    public void An_older_kernel_does_not_answer_for_the_running_one()
    {
        using MadeUpRoot root = Debian(Fresh).Remove(DebianInitrd)
            .Put("boot/vmlinuz-6.1.0-9-amd64", "placeholder").Put("boot/initrd.img-6.1.0-9-amd64", Fresh);

        root.Diagnose().Is(Verdict.Unknown, "PB1202");
        root.Remove($"boot/vmlinuz-{DebianRelease}").Diagnose().Is(Verdict.Pass);
    }

    [Test]
    public void Without_any_command_line_it_does_not_pass()
    {
        using MadeUpRoot root = Debian(Fresh).Remove("proc/cmdline");

        root.Diagnose().Is(Verdict.Unknown, "PB1202").Says("PB1202", "whether the loader is turned off");
    }

    [Test]
    public void Every_socket_counts()
    {
        using MadeUpRoot root = Debian(Fresh).Put("proc/cpuinfo", Processor(0, 0x506e3, 0xf0) + Processor(1, 0x906e9, 0x10, 1))
            .Put("usr/lib/firmware/intel-ucode/06-9e-09", Intel(0x906e9, 0xf8).Raw());
        Assert.That(root.Diagnose().Ok, Is.False);

        root.Put("proc/cpuinfo", Processor(0, 0x506e3, 0xf0) + Processor(1, 0x506e3, 0xc2, 1)).Remove(Flags).Diagnose()
            .Says("PB0511", "run different revisions now");
    }
}
