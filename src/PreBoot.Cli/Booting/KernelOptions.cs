using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Kernels;

namespace PreBoot.Cli;

/// <summary>The options that describe the kernel which starts after the firmware.</summary>
internal sealed class KernelOptions
{
    private readonly Option<string> os = new Option<string>("--os")
    {
        Description = "Run a model of this kernel's loader after the firmware. The next three options imply linux.",
    }.AcceptOnlyFromAmong("linux", "xen");

    private readonly Option<string[]> initrd = new("--initrd")
    {
        Description = "The initrd, a unified kernel image or an add-on. Several are joined, as a boot loader does.",
        HelpName = "FILE",
    };

    private readonly Option<string> builtin = new("--builtin")
    {
        Description = "An object or a kernel with microcode built in.",
        HelpName = "FILE",
    };

    private readonly Option<string> append = new("--append")
    {
        Description = "The kernel's command line. Without it, a unified kernel image's own counts, and Xen gets ucode=scan.",
        HelpName = "TEXT",
    };

    private readonly Option<string[]> module = new("--module")
    {
        Description = "A Xen boot module, after the dom0 kernel and the initrd. May be repeated.",
        HelpName = "FILE",
    };

    private readonly Option<string> efiUcode = new("--efi-ucode")
    {
        Description = "The microcode file that Xen's EFI configuration names.",
        HelpName = "FILE",
    };

    public Option[] All => [os, initrd, builtin, append, module, efiUcode];

    public void Validate(CommandResult result)
    {
        if ((result.GetResult(module) ?? result.GetResult(efiUcode)) is { } given
            && result.GetResult(os)?.Tokens is not [{ Value: "xen" }])
        {
            result.AddError($"{given.Option.Name} needs --os xen.");
        }
    }

    public KernelSetup? Read(ParseResult parsed)
    {
        if (!All.Any(option => parsed.GetResult(option) is { Implicit: false }))
        {
            return null;
        }

        KernelSetup setup = parsed.GetValue(os) == "xen"
            ? new XenSetup
            {
                Modules = [.. (parsed.GetValue(module) ?? []).Select(path => BootFile.Open(path))],
                EfiMicrocode = Load(efiUcode),
            }
            : new LinuxSetup();
        return setup with
        {
            Initrd = parsed.GetValue(initrd) is [_, ..] paths ? BootFile.Open(paths) : null,
            Builtin = Load(builtin),
            CommandLine = parsed.GetValue(append),
        };

        BootFile? Load(Option<string> option) => parsed.GetValue(option) is { } path ? BootFile.Load(path) : null;
    }
}
