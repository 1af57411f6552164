using PreBoot.Kernels;
using PreBoot.Simulation;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Packaging.Tests.BootFiles;

namespace PreBoot.Packaging.Tests;

/// <summary>A PE file as the kernel that is modelled.</summary>
public class UnifiedKernelTests
{
    [Test]
    public void An_image_names_its_kernel_and_brings_its_initrd()
    {
        byte[] image = Uki((".linux", MadeUpKernel.Linux("6.1.100 (a@b)")), (".initrd", New));
        var build = KernelBuild.Read(new BootFile("uki.efi", image));

        BootReport report = new Boot(Skylakes()) { Kernel = build.ToSetup() }.Run();

        Assert.That((build.Release, build.File, report.Revision), Is.EqualTo(("6.1.100", "uki.efi", 0xf0u)));
    }

    [Test]
    public void A_unified_Xen_brings_its_microcode()
    {
        byte[] image =
            Uki((".text", MadeUpKernel.Xen("4.19.2")), (".kernel", [1]), (".ucode", Intel(0x506e3, 0xf0).Bytes.ToArray()));

        BootReport report = new Boot(Skylakes()) { Kernel = KernelBuild.Read(new BootFile("xen.efi", image)).ToSetup() }.Run();

        Assert.That(report.Revision, Is.EqualTo(0xf0));
    }
}
