namespace PreBoot.Firmware;

/// <summary>Gives a C# PPI its binary form, and a binary's PPI its C# form.</summary>
internal sealed class PpiBridge(BinaryHost host)
{
    private readonly Dictionary<ulong, object> exported = [];
    private ulong next = CoreLayout.Data;

    public ProcedureTable Procedures { get; } = new(host);

    /// <summary>Returns the address of a descriptor for a C# PPI.</summary>
    public ulong Export(InstalledPpi ppi)
    {
        if (ppi.Instance is null)
        {
            return WriteDescriptor(ppi.Id, 0);
        }

        ulong table = WriteTable(ppi.Instance switch
        {
            IMpServices when ppi.Id.Equals(Ppis.MpServices) => MpServicesForBinaries.First,
            IMpServices2 when ppi.Id.Equals(Ppis.MpServices2) => MpServicesForBinaries.Second,
            IShadowMicrocodePpi => ShadowBridge.Members,
            _ => throw host.Guest.Crash(BinaryFindings.NoBinaryForm(ppi.Id, ppi.Owner)),
        });
        exported.Add(table, ppi.Instance);
        return WriteDescriptor(ppi.Id, table);
    }

    public object Import(InstalledPpi ppi, bool asRaw)
    {
        var raw = new BinaryPpi(host, ppi);
        if (!asRaw && (ppi.Id.Equals(Ppis.MpServices) || ppi.Id.Equals(Ppis.MpServices2)))
        {
            return new MpServicesOfBinary(host, raw, isSecond: ppi.Id.Equals(Ppis.MpServices2));
        }

        return !asRaw && ppi.Id.Equals(Ppis.ShadowMicrocode) ? new ShadowBridge(host, raw) : raw;
    }

    /// <summary>The C# PPI that a binary means by a <c>This</c> pointer.</summary>
    public T InstanceAt<T>(ulong self)
        where T : class =>
        exported.GetValueOrDefault(self) as T ?? throw host.Guest.Crash(BinaryFindings.WrongThis(host.Guest.Service, self));

    /// <summary>Writes a structure of function pointers.</summary>
    public ulong WriteTable(Service[] members)
    {
        ulong table = Take(members.Length * host.Guest.WordSize);
        host.Guest.SetWords(table, Array.ConvertAll(members, host.AddressOf));
        return table;
    }

    public ulong WriteDescriptor(PpiId id, ulong target)
    {
        ulong guid = Take(GuestMemory.GuidSize), descriptor = Take(3 * host.Guest.WordSize);
        host.Guest.Write(guid, id.Id);
        host.Guest.SetWords(descriptor, PpiServices.PpiFlag | PpiServices.LastInList, guid, target);
        return descriptor;
    }

    private ulong Take(int bytes)
    {
        ulong address = next;
        next += (ulong)bytes;
        return next <= CoreLayout.DataEnd ? address : throw host.Guest.Crash(BinaryFindings.NoRoom("one more PPI of C#"));
    }
}
