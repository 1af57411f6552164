using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

internal enum PcdType
{
    Boolean,
    UInt8,
    UInt16,
    UInt32,
    UInt64,

    /// <summary>Bytes or a string.</summary>
    Pointer,
}

/// <summary>Where a token's value is kept.</summary>
internal enum PcdStorage
{
    Database,

    /// <summary>In a UEFI variable, with a default in the database.</summary>
    Hii,

    /// <summary>In a read-only part of flash. The database does not have it.</summary>
    Vpd,
}

/// <summary>One dynamic PCD: a platform setting that modules read at run time, through the PCD module.</summary>
/// <param name="Space">The token space of a dynamic-ex PCD, or null.</param>
/// <param name="Number">What modules ask for: the number within that space, or else its place in the database, from 1.</param>
/// <param name="Type">Of its value.</param>
/// <param name="Size">The most bytes that its value may have.</param>
/// <param name="Default">Its value when the PEI phase begins.</param>
internal sealed record PcdToken(Guid? Space, uint Number, PcdType Type, int Size, ReadOnlyMemory<byte> Default)
{
    /// <summary>Such as PcdCpuApStackSize. A database has names only if it was built with PCD_INFO_GENERATION.</summary>
    public string? Name { get; init; }

    public PcdStorage Storage { get; init; }

    /// <summary>The default, if it is a number.</summary>
    public ulong? Value
    {
        get
        {
            if (Type == PcdType.Pointer || Storage == PcdStorage.Vpd)
            {
                return null;
            }

            Span<byte> value = stackalloc byte[sizeof(ulong)];
            Default.Span.CopyTo(value);
            return BinaryPrimitives.ReadUInt64LittleEndian(value);
        }
    }

    /// <summary>The default as <c>--pcd</c> would take it. Null if the database does not have it.</summary>
    public string? DefaultText => this switch
    {
        { Storage: PcdStorage.Vpd } => null,
        { Type: PcdType.Boolean } => Value == 0 ? "FALSE" : "TRUE",
        { Value: { } value } => Hex.Number(value),
        _ => $"{{{string.Join(", ", Default.ToArray().Select(each => Hex.Mask(each)))}}}",
    };

    /// <summary>As EDK II's files spell it.</summary>
    public string TypeName => Type == PcdType.Pointer ? "VOID*" : Type.ToString().ToUpperInvariant();

    /// <summary>How <c>--pcd</c> names it.</summary>
    public string Key => Space is { } space ? $"{KnownGuids.Describe(space)}:{Hex.Number(Number)}" : $"{Number}";

    /// <summary>Where the default is in the database, once its zero-filled end is added.</summary>
    public int ValueOffset { get; init; }

    /// <summary>Where the database keeps the present size of a pointer's value.</summary>
    public int SizeOffset { get; init; }
}
