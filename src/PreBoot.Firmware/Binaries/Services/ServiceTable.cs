using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>EFI_PEI_SERVICES (PI volume 1, 3.2). Argument 0 is <c>PeiServices</c>, where a service takes that.</summary>
internal static class ServiceTable
{
    private const ulong Signature = 0x5652_4553_2049_4550;
    private const uint Revision = (1 << 16) | 70;
    private const int RevisionOffset = 8, SizeOffset = 12, HeaderSize = 24;

    private static readonly Service[] BeforeDevicePpis =
    [
        Service.OnBsp("InstallPpi", (host, call) => host.PpiServices.InstallAsync(call[1])),
        Service.OnBsp("ReInstallPpi", (host, call) => host.PpiServices.ReinstallAsync(call[1], call[2])),
        Service.OnBsp("LocatePpi", (host, call) => host.PpiServices.Locate(call[1], call[2], call[3], call[4])),
        Service.OnBsp("NotifyPpi", (host, call) => host.PpiServices.NotifyAsync(call[1])),
        Service.OnBsp("GetBootMode", (host, call) => Give(host, call[1], sizeof(uint), host.Hobs.BootMode)),
        Service.OnBsp("SetBootMode", (host, call) => host.Hobs.SetBootMode((uint)call[1])),
        Service.OnBsp("GetHobList", (host, call) => Give(host, call[1], host.Guest.WordSize, host.Hobs.Address)),
        Service.OnBsp("CreateHob", (host, call) => Give(host, call[3], host.Hobs.Create((ushort)call[1], (ushort)call[2]))),
        Service.OnBsp("FfsFindNextVolume", (host, call) => Volumes(host).FindNextVolume(call[1], call[2])),
        Service.OnBsp("FfsFindNextFile", (host, call) => Volumes(host).FindNextFile((byte)call[1], call[2], call[3])),
        Service.OnBsp("FfsFindSectionData", (host, call) => Volumes(host).FindSection((byte)call[1], 0, call[2], call[3])),
        Service.OnBsp("InstallPeiMemory", InstallPeiMemory),
        Service.OnBsp("AllocatePages", AllocatePages),
        Service.OnBsp("AllocatePool", (host, call) => Give(host, call[2], host.Memory.AllocatePool(call[1]))),
        Service.OnBsp("CopyMem", (host, call) => host.Memory.CopyAsync(call[0], call[1], call[2])),
        Service.OnBsp("SetMem", (host, call) => host.Memory.FillAsync(call[0], call[1], (byte)call[2])),
        Service.OnBsp("ReportStatusCode", StatusCodeServices.ReportAsync),
        Service.Anywhere("ResetSystem", (host, _) => throw host.Guest.Crash(BinaryFindings.Reset(host.Caller, "ResetSystem"))),
    ];

    private static readonly Service[] AfterDevicePpis =
    [
        Service.OnBsp("FfsFindFileByName", (host, call) => Volumes(host).FindFile(call[0], call[1], call[2])),
        Service.OnBsp("FfsGetFileInfo", (host, call) => Volumes(host).GetFileInfo(call[0], call[1], withAuthentication: false)),
        Service.OnBsp("FfsGetVolumeInfo", (host, call) => Volumes(host).GetVolumeInfo(call[0], call[1])),
        Service.OnBsp("RegisterForShadow", (host, call) => host.Dispatching?.RegisterForShadow(call[0]) ?? EfiStatus.NotFound),
        Service.OnBsp("FindSectionData3", FindSectionData3),
        Service.OnBsp("FfsGetFileInfo2", (host, call) => Volumes(host).GetFileInfo(call[0], call[1], withAuthentication: true)),
        Service.Anywhere("ResetSystem2", (host, _) => throw host.Guest.Crash(BinaryFindings.Reset(host.Caller, "ResetSystem2"))),
        Service.OnBsp("FreePages", FreePages),
    ];

    // As in EDK II, these two belong to whichever module writes its own into the table.
    private static readonly Service[] CpuIo = NotOffered(
        "CpuIo",
        "CpuIoPei",
        "Mem.Read Mem.Write Io.Read Io.Write IoRead8 IoRead16 IoRead32 IoRead64 IoWrite8 IoWrite16 IoWrite32 IoWrite64 "
        + "MemRead8 MemRead16 MemRead32 MemRead64 MemWrite8 MemWrite16 MemWrite32 MemWrite64");

    private static readonly Service[] PciCfg = NotOffered("PciCfg", "PcatSingleSegmentPciCfg2Pei", "Read Write Modify");

    public static void Write(BinaryHost host)
    {
        GuestMemory guest = host.Guest;
        ulong[] members =
        [
            .. BeforeDevicePpis.Select(host.AddressOf),
            host.Bridge.WriteTable(CpuIo),
            host.Bridge.WriteTable(PciCfg),
            .. AfterDevicePpis.Select(host.AddressOf),
        ];
        guest.Write(CoreLayout.ServicesTable, sizeof(ulong), Signature);
        guest.Write(CoreLayout.ServicesTable + RevisionOffset, sizeof(uint), Revision);
        guest.Write(CoreLayout.ServicesTable + SizeOffset, sizeof(uint), (ulong)(HeaderSize + (members.Length * guest.WordSize)));
        guest.SetWords(CoreLayout.ServicesTable + HeaderSize, members);
    }

    private static VolumeServices Volumes(BinaryHost host) => new(host.Guest, host.Set.Volumes);

    private static Service[] NotOffered(string ppi, string provider, string members) =>
    [
        .. members.Split(' ').Select(member =>
            Service.NotOffered($"{ppi}->{member}", $"Add the module that provides it, such as {provider}, with --peim.")),
    ];

    private static EfiStatus Give(BinaryHost host, ulong pointer, int size, ulong value)
    {
        if (pointer == 0)
        {
            return EfiStatus.InvalidParameter;
        }

        host.Guest.Write(pointer, size, value);
        return EfiStatus.Success;
    }

    private static EfiStatus Give(BinaryHost host, ulong pointer, EfiResult<ulong> address)
    {
        host.Guest.SetWord(pointer, address.IsSuccess ? address.Value : 0);
        return address.Status;
    }

    /// <summary>Takes a 64-bit argument, which on IA32 fills two slots.</summary>
    private static ulong TakeWide(GuestCall call, ref int slot) =>
        call.Bitness == 64 ? call[slot++] : call[slot++] | (call[slot++] << 32);

    private static EfiStatus InstallPeiMemory(BinaryHost host, GuestCall call)
    {
        int slot = 1;
        return host.Memory.Install(TakeWide(call, ref slot), TakeWide(call, ref slot));
    }

    private static EfiStatus AllocatePages(BinaryHost host, GuestCall call)
    {
        EfiResult<ulong> pages = host.Memory.AllocatePages((uint)call[1], call[2]);
        return pages.IsSuccess ? Give(host, call[3], sizeof(ulong), pages.Value) : pages.Status;
    }

    private static EfiStatus FreePages(BinaryHost host, GuestCall call)
    {
        int slot = 1;
        return host.Memory.FreePages(TakeWide(call, ref slot), call[slot]);
    }

    private static EfiStatus FindSectionData3(BinaryHost host, GuestCall call)
    {
        EfiStatus status = Volumes(host).FindSection((byte)call[1], call[2], call[3], call[4]);
        return status == EfiStatus.Success ? Give(host, call[5], sizeof(uint), 0) : status;
    }
}
