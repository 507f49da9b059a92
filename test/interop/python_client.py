"""Uses Stowage through generated stubs, and prints what it saw as JSON: python_client.py ADDRESS CONTAINER FILE."""

import hashlib
import json
import os
import sys

import grpc
import health_pb2
import health_pb2_grpc
from storage.v1 import storage_pb2 as pb
from storage.v1 import storage_pb2_grpc

MESSAGE_BYTES = 256 * 1024

address, container, file_name = sys.argv[1:]
channel = grpc.insecure_channel(address)
storage = storage_pb2_grpc.StorageServiceStub(channel)
auth = [("authorization", "Bearer " + os.environ["STOWAGE_TOKEN"])]


def code_of(method, request, metadata):
    try:
        method(request, metadata=metadata)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def unary():
    path = {"container_name": container, "object_key": "factures/été 2026.txt"}
    storage.UploadObject(pb.UploadObjectRequest(**path, data=b"hello", metadata={"author": "Zoë"}), metadata=auth)
    page = storage.ListObjects(pb.ListObjectsRequest(container_name=container, prefix="factures/"), metadata=auth)
    read = storage.DownloadObject(pb.DownloadObjectRequest(**path), metadata=auth)
    return {
        "keys": [info.object_key for info in page.objects],
        "text": read.data.decode(),
        "metadata": dict(read.object.metadata),
        "withoutToken": code_of(storage.StatObject, pb.StatObjectRequest(**path), []),
        "deleted": storage.DeleteObject(pb.DeleteObjectRequest(**path), metadata=auth).deleted,
        "afterDelete": code_of(storage.StatObject, pb.StatObjectRequest(**path), auth),
    }


def streams():
    path = {"container_name": container, "object_key": "streamed"}

    def steps():
        yield pb.WriteObjectRequest(start=pb.WriteObjectStart(**path))
        with open(file_name, "rb") as file:
            while data := file.read(MESSAGE_BYTES):
                yield pb.WriteObjectRequest(data=data)
        yield pb.WriteObjectRequest(finish=pb.WriteObjectFinish())

    written = storage.WriteObject(steps(), metadata=auth)
    digest = hashlib.sha256()
    for message in storage.ReadObject(pb.ReadObjectRequest(**path), metadata=auth):
        digest.update(message.data)
    return {"size": written.object.size, "sha256": digest.hexdigest()}


def health():
    answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    return health_pb2.HealthCheckResponse.ServingStatus.Name(answer.status)


print(json.dumps({"unary": unary(), "streams": streams(), "health": health()}))
