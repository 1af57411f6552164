using CsCheck;
using static PreBoot.Doctor.Tests.MadeUpRoot;

namespace PreBoot.Doctor.Tests;

[Parallelizable(ParallelScope.All)]
public sealed class GrubTests
{
    private const string Configuration = """
        if [ -s $prefix/grubenv ]; then
          load_env
        fi
        if [ "${next_entry}" ] ; then
           set default="${next_entry}"
        else
           set default="DEFAULT"
        fi
        if [ x"${feature_menuentry_id}" = xy ]; then id_option="--id"; else id_option=""; fi
        function unused {
          set default=2
        }
        # menuentry 'Commented out' {
        menuentry 'Newest' --class debian $id_option 'simple' {
        	if [ x$grub_platform = xxen ]; then insmod xzio; fi
        	linux	/@/boot/vmlinuz-6.1.0-40-amd64 ro \
        		quiet
        	initrd	/@/boot/initrd.img-6.1.0-40-amd64
        }
        submenu "Debian's others" $id_option 'advanced' {
        	menuentry 'Broken' $id_option 'broken' {
        		linux	/vmlinuz-6.1.0-37-amd64 ro dis_ucode_ldr
        		initrd	/initrd.img-6.1.0-37-amd64
        	}
        	menuentry 'Running' $id_option 'running' {
        		linux	($root)/boot/vmlinuz-6.1.0-37-amd64 ro
        		initrd	($root)/boot/initrd.img-6.1.0-37-amd64
        	}
        }
        menuentry 'Windows' { chainloader /EFI/Microsoft/Boot/bootmgfw.efi; }
        menuentry 'Xen' {
        	if [ "$grub_platform" = "pc" -o "$grub_platform" = "" ]; then
        		xen_rm_opts=
        	else
        		xen_rm_opts="no-real-mode edd=off"
        	fi
        	multiboot2	/boot/xen-4.17-amd64.gz placeholder $xen_options ${xen_rm_opts}
        	module2	/boot/vmlinuz-6.1.0-37-amd64 placeholder ro
        	module2	--nounzip   /boot/initrd.img-6.1.0-37-amd64
        }
        if [ -f  ${config_directory}/custom.cfg ]; then
          source ${config_directory}/custom.cfg
        fi
        """;

    [TestCase("0", "", "Newest")]
    [TestCase("1>1", "", "Running")]
    [TestCase("Debian's others>Running", "", "Running")]
    [TestCase("${saved_entry}", "saved_entry=advanced>running", "Running")]
    [TestCase("${saved_entry}", "saved_entry=removed", "Newest")]
    [TestCase("0", "saved_entry=advanced>running", "Newest")]
    [TestCase("0", "next_entry=advanced>broken", "Broken")]
    [TestCase("Windows", "", "Newest")]
    [TestCase("mine", "", "Mine")]
    public void The_default_entry_is_the_one_that_is_checked(string wish, string environment, string title)
    {
        using MadeUpRoot root = Make(wish, environment)
            .Put("boot/grub/custom.cfg", $"menuentry Mine --id=mine\n{{\nlinux /vmlinuz\ninitrd /{DebianInitrd}\n}}");

        Diagnosis diagnosis = root.Diagnose();

        Assert.That(diagnosis.Forecast!.Boot!.Entry.Title, Is.EqualTo(title));
        Assert.That(diagnosis.Ok, Is.EqualTo(title is "Running" or "Mine"), diagnosis.ToString);
    }

    [Test]
    public void A_loader_that_the_entry_turns_off_fails_even_with_nothing_to_load()
    {
        using MadeUpRoot root = Make("1>0", "").Runs(0xf0);

        root.Diagnose().Is(Verdict.Fail, "PB1201").Says("PB1201", "/etc/default/grub, and run: sudo update-grub");
    }

    [Test]
    public void In_dom0_it_is_Xen_that_loads()
    {
        using MadeUpRoot root = Make("Xen", "").Runs(0xc2, flags: "fpu hypervisor").Put("proc/xen/capabilities", "control_d\n");

        root.Diagnose().Is(Verdict.Fail, "PB0512").Says("PB0512", "ucode=scan").Says("PB0512", "GRUB_CMDLINE_XEN_DEFAULT");
        root.Put("boot/grub/grubenv", "xen_options=ucode=scan\n").Diagnose().Is(Verdict.Pass);
        root.Remove("boot/grub/grub.cfg").Diagnose().Is(Verdict.Unknown, "PB1202");
        root.Put("proc/xen/capabilities", "").Diagnose().Is(Verdict.NotApplicable);
    }

    [Test]
    public void Any_script_is_followed_to_its_end()
    {
        using MadeUpRoot root = Debian(Fresh);
        string[] words =
        [
            "if", "then", "elif", "else", "fi", "[", "]", "!", "-a", "{", "}", "\n", ";", "'", "\"", "\\", "$", "${", "#", "set",
            "default=9>", "a=$a$a", "menuentry x", "submenu y", "linux /k", "initrd", "module", "source /boot/grub/grub.cfg",
        ];

        Gen.OneOfConst(words).Array[0, 40].Holds(script =>
            Grub.FindDefault(new SystemFiles(root.Put("boot/grub/grub.cfg", string.Join(' ', script)).Path)) is not { } entry
            || (entry.Kernel is not null && script.Contains("menuentry x")));
    }

    private static MadeUpRoot Make(string wish, string environment) => Debian(Fresh)
        .Put("boot/initrd.img-6.1.0-40-amd64", Stale)
        .Put("boot/grub/grub.cfg", Configuration.Replace("DEFAULT", wish))
        .Put("boot/grub/grubenv", $"# GRUB Environment Block\n{environment}\n########");
}
